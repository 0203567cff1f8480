/** The objects that every container makes: five singletons, and a chain of five scoped ones that each use one. */
export class Shared {
  readonly weight = 1;
}

export class Step {
  readonly total: number;

  constructor(shared: Shared, previous?: Step) {
    this.total = shared.weight + (previous?.total ?? 0);
  }
}

export const tally = { disposed: 0 };

export class ClosingStep extends Step {
  dispose() {
    tally.disposed++;
  }
}

/** Runs one scope, and says what it computed and how many services it disposed. */
export async function outcome(scope: () => Promise<number>) {
  const before = tally.disposed;
  return { total: await scope(), disposed: tally.disposed - before };
}
