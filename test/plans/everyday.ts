import type { Database, Family } from "selvedge";
import type { DatabaseName } from "../support/databases.ts";
import type { Origin, TableName } from "./tables.ts";

/** Where a query runs. */
export interface Place {
  readonly name: DatabaseName;
  readonly family: Family;
  readonly origin: Origin;
  /** Text is ordered by code point unless its column says otherwise. */
  readonly binaryByDefault: boolean;
}

export interface Comparison {
  /** `free` is the same database without the meter, on which to reach a deep page. */
  readonly query: (db: Database, free: Database) => PromiseLike<unknown>;
  /** Good SQL for the same answer. Rows are compared in order if it ends with an order of its own. */
  readonly hand: string | readonly string[] | ((place: Place) => string | readonly string[]);
}

export interface Everyday extends Comparison {
  /** For a write: the rows that it may change, which are compared and then put back. */
  readonly changes?: readonly [table: TableName, where: string];
  /** Where it reads too much. The manual lists it under this reason, and the remedy meets the bound. */
  readonly exception?: {
    readonly on: (place: Place) => boolean;
    readonly reason: string;
    readonly remedy: Pick<Comparison, "query"> & Partial<Comparison>;
  };
}
