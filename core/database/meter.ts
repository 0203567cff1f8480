import { fail } from "../errors.ts";

/** Counts and bounds the round trips of one request. */
export class Meter {
  queries = 0;
  roundTrips = 0;
  duration = 0;
  declare private readonly budget: number;
  private underWay = 0;
  private since = 0;

  constructor(budget: number) {
    this.budget = budget;
  }

  /** `unbounded` is for a rollback, which no budget may stop. */
  async count<T>(trip: () => Promise<T>, { unbounded }: Exemption = {}): Promise<T> {
    if (!(this.roundTrips < this.budget || unbounded)) {
      fail(
        "LIMIT_EXCEEDED",
        `This request has used its ${this.budget} round trips. Start reads together, use include(), or raise maxRoundTrips.`,
      );
    }
    this.roundTrips++;
    if (!this.underWay++) this.since = performance.now();
    try {
      return await trip();
    } finally {
      if (!--this.underWay) this.duration += performance.now() - this.since;
    }
  }
}

interface Exemption {
  readonly unbounded?: boolean;
}

export const metered = <T>(meter: Meter | undefined, trip: () => Promise<T>, exemption?: Exemption): Promise<T> =>
  meter ? meter.count(trip, exemption) : trip();
