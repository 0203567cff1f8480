export { type QueryCacheOptions, queryCache } from "./query-cache.ts";
export { type CacheStore, cacheApiStore, type KvBinding, kvStore, memoryStore } from "./stores.ts";
