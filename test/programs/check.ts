import type { Driver } from "selvedge";
import { Dice } from "./dice.ts";
import { printProgram } from "./print.ts";
import { drawProgram } from "./program.ts";
import { type Mismatch, runProgram, type Tally } from "./run.ts";

/** How many smaller programs are tried, at most. */
const ATTEMPTS = 400;

function draw(driver: Driver, seed: number, cuts: ReadonlySet<string>) {
  const dice = new Dice(seed, cuts);
  const program = drawProgram(dice, driver);
  // Large cuts first, and of those the later ones, since nothing after the failing step matters.
  const depth = (cut: string) => cut.split(".").length;
  const possibleCuts = [...dice.possibleCuts].reverse().sort((a, b) => depth(a) - depth(b));
  return { program, text: printProgram(program), cuts, possibleCuts };
}

/** Keeps each cut after which the program is shorter and still fails in the same way. */
async function shrink(driver: Driver, seed: number, failure: Mismatch) {
  let best = { ...draw(driver, seed, new Set()), failure };
  let attempts = 0;
  // One cut can make way for another that was tried before it.
  for (let before: unknown; before !== best; ) {
    before = best;
    for (const cut of best.possibleCuts) {
      if (attempts === ATTEMPTS || !best.possibleCuts.includes(cut)) continue;
      const smaller = draw(driver, seed, new Set([...best.cuts, cut]));
      if (smaller.text.length >= best.text.length) continue;
      attempts++;
      const found = await runProgram(driver, smaller.program);
      if (found?.kind === failure.kind) best = { ...smaller, failure: found };
    }
  }
  return best;
}

/** Runs the program of one seed. If it disagrees with the model, gives a report with a shrunk program. */
export async function checkSeed(driver: Driver, seed: number, tally: Tally): Promise<string | undefined> {
  const found = await runProgram(driver, draw(driver, seed, new Set()).program, tally);
  if (!found) return undefined;
  const { text, failure } = await shrink(driver, seed, found);
  return `${failure.message}\n\nThe program, shrunk (its names are those of schema.ts and language.ts):\n${text}`;
}
