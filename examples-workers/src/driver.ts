import type { Driver } from "selvedge";
import { type D1Binding, d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { planetscale } from "selvedge/planetscale";

export interface DatabaseEnv {
  DB: D1Binding;
  DATABASE_URL?: string | undefined;
  DATABASE_TOKEN?: string | undefined;
}

/** D1, or the database that DATABASE_URL names. Keep only the line that you need: the others then leave the bundle. */
export function driverFor({ DB, DATABASE_URL: url, DATABASE_TOKEN: authToken }: DatabaseEnv): Driver {
  if (!url) return d1(DB);
  if (url.startsWith("postgres")) return neon(url);
  // PlanetScale's URL has a password in it, also when it is a local server's, which starts with http.
  if (url.includes("@")) return planetscale({ url });
  return libsql({ url, authToken });
}
