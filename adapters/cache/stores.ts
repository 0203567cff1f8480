import { fail } from "../../core/errors.ts";
import { checkOptions, checkUnary } from "../../core/expression/arguments.ts";

/**
 * Where a cache keeps text. It may forget anything at any time. Keys are at most 80 ASCII characters.
 *
 * @example
 * const kept = new Map<string, string>();
 * const store: CacheStore = { get: (key) => kept.get(key), put: (key, value) => void kept.set(key, value) };
 */
export interface CacheStore {
  get(key: string): string | null | undefined | Promise<string | null | undefined>;
  /** The value is of no use after `ttl` seconds, a whole number. A promise is awaited. */
  put(key: string, value: string, ttl: number): unknown;
  /** True if it may refuse a write that comes within a second of another to the same key. */
  readonly throttled?: boolean | undefined;
}

/** What a Map spends on an entry besides its text, roughly. */
const ENTRY_BYTES = 100;

/**
 * A store in this isolate's memory, which drops what was used longest ago when it is full. The default size is 8 MB.
 *
 * @example
 * const cache = queryCache(memoryStore({ maxBytes: 2_000_000 }));
 */
export function memoryStore(options: { readonly maxBytes?: number | undefined } = {}): CacheStore {
  checkUnary(arguments, "memoryStore");
  checkOptions(options, ["maxBytes"]);
  const { maxBytes = 8_000_000 } = options;
  if (!(maxBytes > 0)) fail("CONFIGURATION", "memoryStore() takes a maxBytes above 0.");
  const entries = new Map<string, string>();
  const sizeOf = (key: string, value: string): number => (key.length + value.length) * 2 + ENTRY_BYTES;
  let bytes = 0;

  function take(key: string): string | undefined {
    const value = entries.get(key);
    if (value !== undefined && entries.delete(key)) bytes -= sizeOf(key, value);
    return value;
  }

  function put(key: string, value: string): void {
    take(key);
    const size = sizeOf(key, value);
    if (size > maxBytes) return;
    for (const oldest of entries.keys()) {
      if (bytes + size <= maxBytes) break;
      take(oldest);
    }
    entries.set(key, value);
    bytes += size;
  }

  return {
    put,
    get(key) {
      const value = entries.get(key);
      if (value !== undefined) put(key, value);
      return value;
    },
  };
}

/** The part of Cloudflare's `KVNamespace` that the store uses. */
export interface KvBinding {
  get(key: string): Promise<string | null>;
  put(key: string, value: string, options: { expirationTtl: number }): Promise<void>;
}

/**
 * A store in Workers KV, which all locations share. Another location may see an invalidation a minute late.
 *
 * @example
 * const cache = queryCache(kvStore(env.CACHE));
 */
export function kvStore(binding: KvBinding | undefined): CacheStore {
  checkUnary(arguments, "kvStore");
  if (typeof binding?.put !== "function") {
    fail("CONFIGURATION", "kvStore() needs a KV binding, such as env.CACHE. Check [[kv_namespaces]] in wrangler.toml.");
  }
  return {
    throttled: true,
    get: (key) => binding.get(key),
    // KV keeps nothing for less than a minute; an entry carries its own, exact expiry.
    put: (key, value, ttl) => binding.put(key, value, { expirationTtl: Math.max(60, ttl) }),
  };
}

/**
 * A store in a named cache of the Workers Cache API. Each data centre has its own, and hears only its own
 * invalidations.
 *
 * @example
 * const cache = queryCache(cacheApiStore());
 */
export function cacheApiStore(name = "selvedge"): CacheStore {
  checkUnary(arguments, "cacheApiStore");
  if (typeof caches === "undefined") {
    fail("CONFIGURATION", "This runtime has no Cache API. Outside Workers, use memoryStore() or a store of your own.");
  }
  const address = (key: string): string => `https://selvedge.invalid/${key}`;
  return {
    get: async (key) => (await (await caches.open(name)).match(address(key)))?.text(),
    put: async (key, value, ttl) =>
      (await caches.open(name)).put(
        address(key),
        new Response(value, { headers: { "cache-control": `max-age=${ttl}` } }),
      ),
  };
}
