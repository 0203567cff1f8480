import { Console } from "node:console";
import { CommanderError } from "commander";
import { buildProgram } from "./program.ts";
import { reportError } from "./report-error.ts";
import { EXIT, Stop, Terminal } from "./terminal.ts";

/** Runs one command, and gives its exit code. */
export async function main(args: readonly string[]): Promise<number> {
  const terminal = new Terminal(args.includes("--json"));
  // What the user's modules log must not end up in the JSON, SQL or HTML on standard output.
  globalThis.console = new Console(process.stderr) as typeof console;
  // A reader such as `head` may leave early, which is no reason to stop half way through a migration.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

  const controller = new AbortController();
  const interrupt = (): void => {
    if (controller.signal.aborted) process.exit(EXIT.cancelled);
    controller.abort();
    terminal.busy(() => "Stopping. Press Ctrl-C again to quit at once");
  };
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);

  const secrets = args.filter((arg) => arg.includes("://"));
  let exitCode = 0;
  const program = buildProgram({ terminal, secrets, signal: controller.signal }, (outcome) => {
    terminal.print(outcome);
    exitCode = outcome.exitCode ?? 0;
  });
  try {
    await program.parseAsync(args.length ? args : ["--help"], { from: "user" });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) {
      const code = reportError(terminal, error, secrets, args.includes("--verbose"));
      return controller.signal.aborted ? EXIT.cancelled : code;
    }
    if (error.exitCode === 0) return 0;
    const problem = error.code === "commander.help" ? "Name a command." : error.message.replace(/^error: /, "");
    return reportError(terminal, new Stop("USAGE", `${problem}\nAdd --help to see the usage.`), secrets, false);
  }
}
