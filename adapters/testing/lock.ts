import { deadline } from "./options.ts";

/** Hands out a fixed number of places, first come first served. */
export class Lock {
  #free: number;
  #handovers = 0;
  readonly #waiting = new Set<() => void>();

  constructor(places = 1) {
    this.#free = places;
  }

  /** Resolves to false if the queue stood still for `patience` milliseconds. A long queue that moves is fine. */
  acquire(patience?: number): Promise<boolean> {
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve(true);
    }
    return new Promise((resolve) => {
      let seen = this.#handovers;
      const timer = deadline(patience, () => {
        if (seen === this.#handovers) {
          this.#waiting.delete(grant);
          return resolve(false);
        }
        seen = this.#handovers;
        timer?.refresh();
      });
      const grant = () => {
        clearTimeout(timer);
        resolve(true);
      };
      this.#waiting.add(grant);
    });
  }

  release(): void {
    this.#handovers++;
    const [next] = this.#waiting;
    if (!next) {
      this.#free++;
      return;
    }
    this.#waiting.delete(next);
    next();
  }
}
