import { styleText } from "node:util";

/** What a command did: `data` for `--json`, and `lines` for people. */
export interface Outcome {
  readonly data: object;
  readonly lines: readonly string[];
  readonly exitCode?: number;
}

export const EXIT = { failed: 1, input: 2, mismatch: 3, decision: 4, unreachable: 5, cancelled: 130 } as const;

/** Stops a command for a reason that only the command line has. */
export class Stop extends Error {
  readonly code: "USAGE" | "DECISION_NEEDED" | "CANCELLED";

  constructor(code: Stop["code"], message: string) {
    super(message);
    this.code = code;
  }
}

const HEARTBEAT_MS = 5000;

/** Spells out control characters, so that a name from a database or a file cannot drive the terminal. */
export const inert = (text: string): string =>
  text.replace(
    /[^\P{Cc}\n\t]|[\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** One argument of a command that the user may paste into a shell. */
export const shellWord = (text: string): string =>
  /^[\w./=:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

/** Results go to standard output; progress and questions go to standard error. */
export class Terminal {
  readonly json: boolean;
  /** Whether someone is there to answer a question. */
  readonly interactive: boolean;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(json: boolean) {
    this.json = json;
    this.interactive = Boolean(process.stdin.isTTY && process.stderr.isTTY) && !json && !isCi();
  }

  print({ data, lines }: Outcome): void {
    this.busy(undefined);
    const text = this.json ? JSON.stringify(data, null, 2) : lines.join("\n");
    if (text) process.stdout.write(`${inert(text)}\n`);
  }

  note(text: string, style: "dim" | "red" | "yellow" | "reset" = "dim"): void {
    process.stderr.write(`${styleText(style, inert(text), { stream: process.stderr })}\n`);
  }

  /** Names the work in hand, which is reported every few seconds for as long as it lasts. */
  busy(work: (() => string) | undefined): void {
    clearInterval(this.heartbeat);
    const start = Date.now();
    const report = () => this.note(`  ${work?.()} (${Math.round((Date.now() - start) / 1000)} s)`);
    this.heartbeat = work && setInterval(report, HEARTBEAT_MS).unref();
  }

  private async ask<T>(question: (prompts: typeof import("@clack/prompts")) => Promise<T | symbol>): Promise<T> {
    this.busy(undefined);
    const answer = await question(await import("@clack/prompts"));
    if (typeof answer === "symbol") throw new Stop("CANCELLED", "Cancelled. Nothing was changed.");
    return answer;
  }

  /** Asks for one of several choices. Without a terminal it stops with `otherwise`, which names the flag to use. */
  async choose<T>(message: string, choices: readonly (readonly [T, string])[], otherwise: string): Promise<T> {
    if (!this.interactive) throw new Stop("DECISION_NEEDED", otherwise);
    const options = choices.map(([, label], value) => ({ value, label: inert(label) }));
    const index = await this.ask<number>(({ select }) =>
      select({ message: inert(message), options, output: process.stderr }),
    );
    return (choices[index] as readonly [T, string])[0];
  }

  /** Shows what is at stake, and returns only on a yes. */
  async consent(stakes: string, flag: string): Promise<void> {
    if (!this.interactive)
      throw new Stop("DECISION_NEEDED", `${stakes}\nNothing was changed. To go ahead, add ${flag}.`);
    this.note(stakes, "yellow");
    await this.ask(async ({ confirm }) => {
      const answer = await confirm({ message: "Go ahead?", initialValue: false, output: process.stderr });
      return answer === true || Symbol("no");
    });
  }
}

const isCi = (): boolean => !/^(|0|false)$/.test(process.env.CI ?? "");
