import type { Statement } from "../contracts/dialect.ts";
import type { Driver, Result } from "../contracts/driver.ts";
import type { RowFilter, TableTerm } from "../contracts/tree.ts";
import type { CacheOptions } from "../query/query.ts";
import type { Hook, Metadata } from "./hooks.ts";

/** How reads are tried again after a network failure, an overloaded server or a conflict. Writes never are. */
export interface RetryOptions {
  /** Tries after the first. The default is 2. */
  readonly retries?: number | undefined;
  /** Milliseconds before the first retry, doubled for each further one, with jitter. The default is 50. */
  readonly delay?: number | undefined;
  /** The longest wait. If the server asks for more, the read fails instead. The default is 2000. */
  readonly maxDelay?: number | undefined;
}

/** @internal A read that asked for the cache. */
export interface CachedRead {
  readonly driver: Driver;
  readonly statements: readonly Statement[];
  /** Absent when raw SQL hides them. */
  readonly tables: readonly TableTerm[] | undefined;
  readonly options: CacheOptions;
  /** One object for all the reads of a request handle, which alone may share what is pending. */
  readonly request: object | undefined;
  readonly signal: AbortSignal | undefined;
  /** The query's own, which the store must not use up. */
  readonly timeout: number | undefined;
}

/** Keeps the answers of reads. `selvedge/cache` makes one. */
export interface QueryCache {
  /** Forgets every answer that has one of these tags. */
  invalidate(...tags: readonly string[]): Promise<void>;
  /** @internal Rejects only if `load` does, the signal fires or the options are wrong. */
  read(read: CachedRead, load: () => Promise<readonly Result[]>): Promise<readonly Result[]>;
  /** @internal Hears that tables have, or may have, changed; `undefined` is all of them. Never rejects. */
  written(driver: Driver, tables: readonly TableTerm[] | undefined): Promise<void>;
}

/** How a database runs its queries. */
export interface DatabaseOptions {
  /** Read-only copies, to which the builder's reads go. */
  readonly replicas?: readonly Driver[] | undefined;
  /** Picks a replica for a read, or once for a request handle. The default is at random. */
  readonly chooseReplica?: ((replicas: readonly Driver[]) => Driver) | undefined;
  readonly cache?: QueryCache | undefined;
  readonly hooks?: readonly Hook[] | undefined;
  /** Milliseconds that a query may take, unless it says otherwise. */
  readonly timeout?: number | undefined;
  readonly retry?: RetryOptions | undefined;
  /** The default for each request handle. */
  readonly maxRoundTrips?: number | undefined;
}

/** What belongs to one request. */
export interface RequestOptions {
  /** Cancels its queries. */
  readonly signal?: AbortSignal | undefined;
  /** Conditions that every query on their tables gets. */
  readonly filters?: readonly RowFilter[] | undefined;
  /** Reaches the hooks with every query. */
  readonly metadata?: Metadata | undefined;
  /** Besides the database's own. */
  readonly hooks?: readonly Hook[] | undefined;
  readonly timeout?: number | undefined;
  /** One more round trip than this fails with LIMIT_EXCEEDED. */
  readonly maxRoundTrips?: number | undefined;
  /** On D1, an earlier request's `bookmark`: this one then sees at least what that one saw. */
  readonly bookmark?: string | undefined;
}
