import type { Driver } from "../../core/contracts/driver.ts";
import type { CachedRead, QueryCache } from "../../core/database/options.ts";
import { identify } from "../../core/database/steps/gather.ts";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { checkArguments, checkOptions, isCallback } from "../../core/expression/arguments.ts";
import { race, withSignal } from "../../core/transport/signals.ts";
import { keyOf, readKeys, tagKeys, writeKeys } from "./dependencies.ts";
import { type Entry, readEntry, writeEntry } from "./entry.ts";
import type { CacheStore } from "./stores.ts";
import { birthOf, MAX_TTL, Versions } from "./versions.ts";

/** Options of {@link queryCache}. */
export interface QueryCacheOptions {
  /** Milliseconds for which a query waits on the store, before it and again after it. The default is 1000. */
  readonly timeout?: number | undefined;
  /** Hears of the store's failures, which no query does. The default is a warning on the console. */
  readonly onError?: ((error: SelvedgeError) => void) | undefined;
}

/** What one request has under way in the store. Never shared: a pending promise dies with its request. */
interface UnderWay {
  readonly lookups: Set<Promise<unknown>>;
  readonly versions: Map<string, Promise<string>>;
}

interface Lookup {
  readonly key: string;
  readonly versions: readonly string[];
  readonly hit: Entry | undefined;
}

/** A throttled store may have refused to replace a version this young, so what is read under one is kept briefly. */
const YOUNG_MS = 5000;
const BRIEF_TTL = 60;

const ignore = (): void => {};

function checkTags(tags: readonly string[]): readonly string[] {
  return Array.isArray(tags) && tags.every((tag) => typeof tag === "string")
    ? tags
    : fail("INVALID_QUERY", 'Cache tags are strings, as in { tags: ["users"] } and invalidate("users").');
}

/**
 * A cache for the reads that ask for one. Make it once and keep it, as you do the database. It does no I/O until used.
 *
 * @example
 * const cache = queryCache(memoryStore());
 * const db = database(libsql({ url, authToken }), { cache });
 * await db.select().from(users).options({ cache: { ttl: 60, tags: ["people"] } });
 * await cache.invalidate("people");
 */
export function queryCache(store: CacheStore, options: QueryCacheOptions = {}): QueryCache {
  checkArguments(arguments, 2, "queryCache");
  if (!isCallback(arguments)) checkOptions(options, ["timeout", "onError"]);
  const { timeout = 1000, onError = (error) => console.warn(error.message) } = options;
  if (typeof store?.get !== "function" || typeof store.put !== "function" || !(timeout > 0 && timeout < 2 ** 31)) {
    fail("CONFIGURATION", "queryCache() takes a store, such as memoryStore(), and a timeout in milliseconds above 0.");
  }
  const versions = new Versions(store);
  const requests = new WeakMap<object, UnderWay>();
  const strangers = new WeakMap<Driver, string>();

  /** Bounds some work with the store. */
  function patiently<T>(consequence: string, work: () => Promise<T>, limit = timeout): Promise<T> {
    let timer: ReturnType<typeof setTimeout>;
    return new Promise<T>((resolve, reject) => {
      const giveUp = (what: string, cause?: unknown): void =>
        reject(new SelvedgeError("UNAVAILABLE", `The cache's store ${what}, so ${consequence}.`, { cause }));
      timer = setTimeout(giveUp, limit, `did not answer in ${limit} ms`);
      work().then(resolve, (cause) => giveUp("failed", cause));
    }).finally(() => clearTimeout(timer));
  }

  function report(error: SelvedgeError): undefined {
    (async () => onError(error))().catch((cause) => console.error("The cache's onError failed.", cause));
  }

  const renew = (keys: Promise<string[]>): Promise<void> =>
    patiently("other isolates may serve old answers until their ttl ends", async () => {
      const outcomes = await Promise.allSettled((await keys).map((key) => versions.renew(key)));
      for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    });

  function identityOf(driver: Driver): unknown {
    if (!driver.identity && !strangers.has(driver)) strangers.set(driver, crypto.randomUUID());
    return driver.identity || [strangers.get(driver)];
  }

  async function lookUp({ driver, statements, tables, options }: CachedRead, underWay: UnderWay): Promise<Lookup> {
    const needs = (await Promise.all([readKeys(driver, tables), tagKeys(options.tags ?? [])])).flat();
    const key = await keyOf("entry", identityOf(driver), identify(statements), options.ttl, needs);
    const versionOf = (need: string): Promise<string> => {
      const version =
        underWay.versions.get(need) ?? versions.current(need).finally(() => underWay.versions.delete(need));
      underWay.versions.set(need, version);
      return version;
    };
    const [current, text] = await Promise.all([Promise.all(needs.map(versionOf)), (async () => store.get(key))()]);
    const entry = readEntry(text);
    const fresh =
      entry?.versions === current.join() &&
      entry.expires > Date.now() &&
      needs.every((need, i) => versions.holds(need, current[i] as string));
    return { key, versions: current, hit: fresh ? entry : undefined };
  }

  return {
    invalidate: async (...tags) => renew(tagKeys(checkTags(tags))),
    written: (driver, tables) => renew(writeKeys(driver, tables)).catch(report),
    async read(read, load) {
      const { request = {}, options, signal } = read;
      if (typeof options.ttl !== "number" || !(options.ttl > 0)) {
        fail("INVALID_QUERY", "A cached read needs a ttl in seconds above 0, as in { cache: { ttl: 60 } }.");
      }
      checkOptions(options, ["ttl", "tags"]);
      checkTags(options.tags ?? []);
      const underWay = requests.get(request) ?? { lookups: new Set(), versions: new Map() };
      requests.set(request, underWay);
      const limit = Math.min(timeout, (read.timeout ?? Infinity) / 4);
      const { lookups } = underWay;
      const lookup: Promise<Lookup | undefined> = patiently(
        "the query went to the database",
        () => lookUp(read, underWay),
        limit,
      )
        .catch(report)
        .finally(() => lookups.delete(lookup));
      lookups.add(lookup);
      const found = await race(lookup, signal);
      if (found?.hit) return found.hit.results;
      // Misses leave together, so that they still share a batch.
      await withSignal(signal, undefined, limit, (bound) => race(Promise.all(lookups), bound)).catch(ignore);
      const start = Date.now();
      const results = await load();
      if (found) {
        const young = store.throttled && found.versions.some((version) => start - birthOf(version) < YOUNG_MS);
        const ttl = Math.min(options.ttl, young ? BRIEF_TTL : MAX_TTL);
        const entry = { expires: start + ttl * 1000, versions: found.versions.join(), results };
        const put = async () => store.put(found.key, writeEntry(entry), Math.ceil(ttl));
        // The answer is in hand, so the signal only ends the wait.
        await race(patiently("an answer was not kept", put).catch(report), signal).catch(ignore);
      }
      return results;
    },
  };
}
