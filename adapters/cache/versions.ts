import type { CacheStore } from "./stores.ts";

/** Seconds for which a version, and so an entry, is kept at most. */
export const MAX_TTL = 30 * 24 * 3600;
const MAX_REMEMBERED = 5000;

/** When a version was made, in milliseconds since the epoch. */
export const birthOf = (version: string): number => Number.parseInt(version, 10);

/**
 * Each tag and table has a version in the store, and an entry holds while the versions that it was read under do.
 * A version is random and written once, so one that was replaced or evicted never comes back.
 */
export class Versions {
  declare private readonly store: CacheStore;
  /** The latest versions made here, which the store may have lost or may not show yet. */
  private readonly made = new Map<string, { readonly version: string; stored: boolean }>();
  /** When the last version was made that was neither stored nor is remembered. */
  private lost = -1;

  constructor(store: CacheStore) {
    this.store = store;
  }

  /** False for a version that this isolate knows to have been replaced. */
  holds(key: string, version: string): boolean {
    const own = this.made.get(key)?.version;
    return version === own || birthOf(version) > (own ? birthOf(own) : this.lost);
  }

  /** Replaces a version. It resolves only once the store has it, so a read sent afterwards is at least as new. */
  async renew(key: string): Promise<string> {
    const { made } = this;
    const own = { version: `${Date.now()}-${crypto.randomUUID()}`, stored: false };
    made.delete(key);
    made.set(key, own);
    for (const [oldest, { version, stored }] of made) {
      if (made.size <= MAX_REMEMBERED) break;
      made.delete(oldest);
      if (!stored) this.lost = birthOf(version);
    }
    await this.store.put(key, own.version, MAX_TTL);
    own.stored = true;
    return own.version;
  }

  async current(key: string): Promise<string> {
    const version = await this.store.get(key);
    return version && this.holds(key, version) ? version : this.renew(key);
  }
}
