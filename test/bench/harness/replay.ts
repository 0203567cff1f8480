import { post } from "../contestants/floor/client.ts";
import { loadContestant, type Variant } from "./bundle.ts";
import { type Neon, newUser } from "./database.ts";
import { assertSame, race } from "./measure.ts";
import { options } from "./options.ts";
import { profile } from "./profile.ts";
import type { Row, Target } from "./report.ts";
import { cannedClient, Tape } from "./tape.ts";

export interface Work {
  work: string;
  /** The function of each contestant's queries.ts, and its argument. */
  call: string;
  argument?: unknown;
  targets?: Target[];
}

export interface Player {
  name: string;
  tape: Tape;
  queries: Record<string, (argument: unknown) => unknown>;
}

export const works = {
  point: { work: "Point select", call: "point", argument: 7 },
  joins: { work: "Two joins, 20 rows", call: "joins", argument: 100 },
  decode: { work: "Decode 1,000 rows × 10 columns", call: "decode", argument: 1000 },
  insert: { work: "Insert 100 rows", call: "insert", argument: Array.from({ length: 100 }, (_, n) => newUser(n)) },
  include: { work: "Include, 50 parents × 10 children", call: "include" },
};

/** A contestant whose driver or client is canned. The global `fetch` must reach the server. */
export async function cannedPlayer(variant: Variant, { url }: Neon, parsed = false): Promise<Player> {
  const tape = new Tape();
  const toText = (value: unknown) => (value instanceof Date ? value.toISOString() : `${value}`);
  const ask = (query: string, params: unknown[] = []) => post(url, { query, params: params.map(toText) });
  const canned = (real: (...args: any[]) => Promise<unknown>) =>
    tape.player(async (...args) => {
      const reply = await real(...args);
      return async () => reply;
    });
  const rowsOf = async (sql: string, params?: unknown[]) => (await ask(sql, params)).rows;
  const standIns: Record<string, unknown> = {
    selvedge: (driver: any) => ({ ...driver, execute: canned(driver.execute), batch: canned(driver.batch) }),
    floor: { query: canned(rowsOf), batch: canned((all: string[]) => Promise.all(all.map((sql) => rowsOf(sql)))) },
    drizzle: cannedClient(tape, ask, { dates: false, parsed }),
    kysely: cannedClient(tape, ask, { dates: true, parsed }),
  };
  const { queries } = await loadContestant(variant, "queries");
  return { name: variant.name, tape, queries: queries(url, standIns[variant.folder]) };
}

/** Runs a piece of work once on the server for each player and compares the answers, then times it from the tapes. */
export async function replay({ work, call, argument, targets }: Work, players: Player[], neon: Neon): Promise<Row[]> {
  const answers: [string, unknown][] = [];
  const runners = [];
  for (const { name, tape, queries } of players) {
    const query = queries[call]!;
    const run = () => query(argument);
    tape.replay = undefined;
    const answer = await run();
    answers.push([name, call === "insert" ? await neon.takeInserted() : structuredClone(answer)]);
    runners.push({ name, run });
  }
  assertSame(work, answers);
  if (options.profile) {
    for (const { name, run } of runners) await profile(`${name} ${work}`, run);
    return [];
  }
  const entries = await race(runners);
  if (call !== "insert") {
    // A contestant that changed its tape would have been timed on other work.
    for (const { name, run } of runners) assertSame(work, [answers[0]!, [`${name}, replayed,`, await run()]]);
  }
  return [{ work, unit: "time", entries, targets }];
}
