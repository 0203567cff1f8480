import { type Driver, SelvedgeError } from "selvedge";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { planetscale } from "selvedge/planetscale";

/** The database that DATABASE_URL names. Keep only the line that you need: the others then leave the bundle. */
export function driverFor({ DATABASE_URL: url, DATABASE_TOKEN }: Record<string, string | undefined>): Driver {
  if (!url) throw new SelvedgeError("CONFIGURATION", "Set DATABASE_URL to a Turso, Neon or PlanetScale database.");
  if (url.startsWith("postgres")) return neon(url);
  // PlanetScale's URL has a password in it, also when it is a local server's, which starts with http.
  return url.includes("@") ? planetscale({ url }) : libsql({ url, authToken: DATABASE_TOKEN });
}
