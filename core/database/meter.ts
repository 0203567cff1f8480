import type { Result, RowCounts } from "../contracts/driver.ts";
import { fail } from "../errors.ts";

export type Tally = { -readonly [K in keyof RowCounts]?: number };

/** Adds up the rows that the service has reported, and passes the results on. */
export function tally(total: Tally, results: readonly Result[]): readonly Result[] {
  for (const { counts } of results) {
    let key: keyof RowCounts;
    if (counts) for (key in counts) total[key] = (total[key] ?? 0) + counts[key];
  }
  return results;
}

/** Counts and bounds the round trips of one request. */
export class Meter {
  queries = 0;
  roundTrips = 0;
  duration = 0;
  readonly rows: Tally = {};
  declare private readonly budget: number;
  private underWay = 0;
  private since = 0;

  constructor(budget: number) {
    this.budget = budget;
  }

  /** `unbounded` is for a rollback, which no budget may stop. */
  count<T>(trip: () => Promise<T>, { unbounded }: Exemption = {}): Promise<T> {
    if (!(this.roundTrips < this.budget || unbounded)) {
      fail(
        "LIMIT_EXCEEDED",
        `This request has used its ${this.budget} round trips. Start reads together, use include(), or raise maxRoundTrips.`,
      );
    }
    this.roundTrips++;
    if (!this.underWay) this.since = performance.now();
    const answer = trip();
    const end = (): void => {
      if (!--this.underWay) this.duration += performance.now() - this.since;
    };
    this.underWay++;
    answer.then(end, end);
    return answer;
  }
}

interface Exemption {
  readonly unbounded?: boolean;
}

export const metered = <T>(meter: Meter | undefined, trip: () => Promise<T>, exemption?: Exemption): Promise<T> =>
  meter ? meter.count(trip, exemption) : trip();
