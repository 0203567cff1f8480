import { execFile, spawn } from "node:child_process";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { fail } from "../../../core/errors.ts";
import { messageOf } from "../service.ts";

const START_TIMEOUT = 90_000;
// Waits for a line. If the pipe closes first, this process was killed, and the server must not outlive it.
const WATCHDOG = 'read line || { kill -9 "$1"; sleep 1; rm -rf "$2"; }';

async function findBinary(): Promise<{ binary: string; mariadb: boolean }> {
  for (const binary of ["mariadbd", "mysqld"]) {
    const version = await promisify(execFile)(binary, ["--no-defaults", "--version"]).catch(() => undefined);
    if (version) return { binary, mariadb: /mariadb/i.test(version.stdout) };
  }
  return fail(
    "CONFIGURATION",
    "The local PlanetScale server needs MySQL or MariaDB, and neither mariadbd nor mysqld is on PATH. " +
      "Install one (apt-get install mariadb-server, which puts it in /usr/sbin; or brew install mariadb), " +
      'or pass the "url" of a running server, such as mysql://root@127.0.0.1:3306.',
  );
}

/** Starts a throwaway server that listens only on a socket in a private folder. */
export async function startMysql(probe: (socketPath: string) => Promise<void>) {
  const { binary, mariadb } = await findBinary();
  const folder = await mkdtemp(join(tmpdir(), "selvedge-mysql-"));
  const socketPath = join(folder, "socket");
  const data = join(folder, "data");
  const remove = () => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  const base = ["--no-defaults", `--datadir=${data}`, `--tmpdir=${folder}`];
  if (process.getuid?.() === 0) base.push("--user=root");
  let stop = remove;
  try {
    await mkdir(data);
    // MariaDB starts on an empty folder when it needs no accounts, which saves seconds.
    if (!mariadb) await promisify(execFile)(binary, [...base, "--initialize-insecure"]);
    const flags = [
      ...(mariadb ? ["--skip-grant-tables", "--innodb-log-file-size=16M"] : ["--mysqlx=OFF", "--skip-log-bin"]),
      `--socket=${socketPath}`,
      `--pid-file=${join(folder, "pid")}`,
      "--skip-networking",
      "--max-connections=1000",
      "--max-allowed-packet=128M",
      "--innodb-flush-log-at-trx-commit=0",
    ];
    const child = spawn(binary, [...base, ...flags], { stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    let running = true;
    child.stderr.on("data", (chunk) => {
      log = (log + chunk).slice(-2000);
    });
    const watchdog = spawn("/bin/sh", ["-c", WATCHDOG, "sh", String(child.pid), folder], {
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
    });
    watchdog.on("error", () => {}).stdin.on("error", () => {});
    const exited = new Promise((resolve) => child.once("close", resolve).once("error", resolve)).then(() => {
      running = false;
      watchdog.stdin.end("\n");
    });
    stop = async () => {
      child.kill("SIGKILL");
      await exited;
      await remove();
    };
    for (const started = performance.now(); ; await sleep(50)) {
      try {
        await probe(socketPath);
        return { socketPath, stop };
      } catch (error) {
        if (!running || performance.now() - started > START_TIMEOUT) throw new Error(log || messageOf(error));
      }
    }
  } catch (cause) {
    await stop();
    return fail("CONFIGURATION", `${binary} did not start. Pass the "url" of a running server.\n${messageOf(cause)}`, {
      cause,
    });
  }
}
