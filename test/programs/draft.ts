import type { Dice } from "./dice.ts";
import { objectCode } from "./language.ts";
import type { View } from "./model.ts";
import { type FilterName, HANDLES } from "./schema.ts";
import type { Shape } from "./shapes.ts";

/** A piece of a program, and what the model makes of it. */
export interface Piece<Meaning> {
  readonly code: string;
  at(view: View): Meaning;
}

/** A query. `at` applies it to the view's effects, and gives its answer. */
export type Query = Piece<unknown>;

/** A handle by its name in the program. */
export interface Actor {
  readonly name: string;
  readonly filters: readonly FilterName[];
}

export const actors: Actor[] = Object.entries(HANDLES).map(([name, filters]) => ({ name, filters }));

/** Stands for the functions that build a query without a handle. */
export const nobody: Actor = { name: "", filters: [] };

/** The first key of the rows that a program may start with in bulk, and their number. */
export const CROWD = { first: 100, size: 120 };

// On both sides of what rows of one to six values make of D1's 100 parameters, and of the lowered limits.
const SIZES = [2, 13, 14, 16, 17, 20, 21, 25, 26, 33, 34, 40, 41, 49, 50, 51, 80, 81, 99, 100, 101, 120];

/** What the generators of one statement share. */
export class Draft {
  readonly dice: Dice;
  readonly crowded: boolean;
  /** The aliases, CTEs and derived tables that the statement uses: their code, by name. */
  readonly constants: Record<string, string> = {};
  /** The parameters used so far. Only a query that is being prepared has it. */
  parameters: Set<"x" | "xs"> | undefined;
  /** The conditions drawn so far: those given, those left out, and those left out inside a subquery or relation. */
  conditions = { given: 0, omitted: 0, omittedInside: 0 };

  constructor(dice: Dice, crowded: boolean) {
    this.dice = dice;
    this.crowded = crowded;
  }

  declare(prefix: string, codeFor: (name: string) => string): string {
    const name = `${prefix}${Object.keys(this.constants).length + 1}`;
    this.constants[name] = codeFor(name);
    return name;
  }

  value(shape: Shape, column: string): string {
    return this.dice.of(shape.values[column]!);
  }

  /** Values for these columns. Mostly, `org` is one that the actor may write. */
  cells(shape: Shape, columns: readonly string[], actor: Actor): Record<string, string> {
    const own = actor.filters.find((name) => name.startsWith("tenant"))?.at(-1);
    const cell = (column: string) =>
      column === "org" && own && !this.dice.chance(5) ? own : this.value(shape, column);
    return this.dice.part(() => Object.fromEntries(columns.map((column) => [column, cell(column)])));
  }

  /** A list of a few objects or, in `percent` of cases, of very many that differ in the shape's crowd columns. */
  objects(shape: Shape, percent: number, draw: () => Record<string, string>): string {
    const { dice } = this;
    return dice.any(
      [100 - percent, () => `[${dice.list(1, 3, () => objectCode(draw())).join(", ")}]`],
      [percent, () => `${this.range()}.map((i) => (${objectCode({ ...draw(), ...shape.crowd })}))`],
    );
  }

  range(first = CROWD.first): string {
    return `range(${first}, ${this.size()})`;
  }

  size(): number {
    return this.dice.of(SIZES);
  }
}

/** The code that starts a query on a handle, or on none. */
export const on = (actor: Actor, method: string): string =>
  actor.name ? `${actor.name}.${method}` : method === "delete" ? "deleteFrom" : method;
