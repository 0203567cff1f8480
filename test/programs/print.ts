import { inspect } from "node:util";
import type { Call, Program, Step } from "./program.ts";

const indent = (lines: readonly string[]) => lines.map((line) => `  ${line.replaceAll("\n", "\n  ")}`);

/** A call as one expression, with its constants. */
export function expressionOf({ constants, code }: Pick<Call, "constants" | "code">): string {
  const lines = Object.entries(constants).map(([name, value]) => `const ${name} = ${value};`);
  return lines.length > 0 ? ["(() => {", ...indent([...lines, `return ${code};`]), "})()"].join("\n") : code;
}

function printStep(step: Step): string {
  if ("calls" in step) {
    const calls = step.calls.map(expressionOf);
    if (calls.length === 1) return `await ${calls[0]}${step.caught ? ".catch(() => {})" : ""};`;
    return ["await Promise.allSettled([", ...indent(calls.map((call) => `${call},`)), "]);"].join("\n");
  }
  const body = [...step.steps.map(printStep), ...(step.rollsBack ? ["throw new Error();"] : [])];
  return [
    `await ${step.on.name}.transaction(async (${step.tx.name}) => {`,
    ...indent(body),
    "}).catch(() => {});",
  ].join("\n");
}

export function printProgram({ limits, rows, prepared, steps, watches }: Program): string {
  const filled = Object.entries(rows).filter(([, code]) => code !== "[]");
  return [
    ...(limits ? [`// The driver's limits are lowered to ${inspect(limits)}.`] : []),
    ...filled.map(([table, code]) => `await db.insert(${table}).values(${code});`),
    ...prepared.map((query, i) => `const p${i} = ${expressionOf(query)};`),
    ...watches.map((call) => `await ${expressionOf(call)}; // and again after each step`),
    ...steps.map(printStep),
  ].join("\n");
}
