import { hash } from "node:crypto";

/**
 * Random choices that can be simplified one at a time. Each choice depends only on the seed and on its path in the
 * tree of choices, so cutting one leaves the others as they were. The first option is always the simplest.
 */
export class Dice {
  /** The cuts that would change what was drawn. */
  readonly possibleCuts = new Set<string>();
  private readonly seed: number;
  private readonly cuts: ReadonlySet<string>;
  private place = { path: "", next: 0, simplest: false };

  constructor(seed: number, cuts: ReadonlySet<string>) {
    this.seed = seed;
    this.cuts = cuts;
  }

  /** Draws in a branch of its own, which can be cut as a whole. */
  part<T>(draw: () => T): T {
    const outer = this.place;
    const path = `${outer.path}.${outer.next++}`;
    const before = this.possibleCuts.size;
    this.place = { path, next: 0, simplest: outer.simplest || this.cuts.has(`simplify${path}`) };
    const drawn = draw();
    this.place = outer;
    if (this.possibleCuts.size > before) this.possibleCuts.add(`simplify${path}`);
    return drawn;
  }

  below(count: number): number {
    return this.part(() => {
      const { path, simplest } = this.place;
      const number = simplest ? 0 : hash("sha1", `${this.seed}${path}`, "buffer").readUInt32BE() % count;
      if (number > 0) this.possibleCuts.add(`simplify${path}`);
      return number;
    });
  }

  of<T>(options: readonly T[]): T {
    return options[this.below(options.length)]!;
  }

  chance(percent: number): boolean {
    return this.below(100) >= 100 - percent;
  }

  /** Runs one of the makers. Each has a weight. */
  any<T>(...makers: (readonly [weight: number, make: () => T])[]): T {
    return this.part(() => this.of(makers.flatMap(([weight, make]) => Array<() => T>(weight).fill(make)))());
  }

  perhaps<T>(percent: number, make: () => T): T | undefined {
    return this.part(() => (this.chance(percent) ? make() : undefined));
  }

  /** Makes something of each item. A cut can leave any of them out. */
  each<Item, T>(items: readonly Item[], make: (item: Item) => T): T[] {
    const makeUnlessCut = (item: Item): T[] => {
      const cut = `drop${this.place.path}`;
      if (this.cuts.has(cut)) return [];
      this.possibleCuts.add(cut);
      return [make(item)];
    };
    return this.part(() => items.flatMap((item) => this.part(() => makeUnlessCut(item))));
  }

  /** From `least` to `most` things, or fewer after cuts. */
  list<T>(least: number, most: number, make: () => T): T[] {
    return this.part(() => this.each(Array.from({ length: least + this.below(most - least + 1) }), make));
  }
}
