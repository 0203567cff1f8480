// @ts-expect-error: the test's bundler supplies what authSchemaSource() writes
import * as tables from "auth-schema";
import { betterAuth } from "better-auth";
import { database } from "selvedge";
import { selvedgeAdapter } from "selvedge/better-auth";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { autoMigrate } from "selvedge/migrate";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon } from "selvedge/neon/websocket";
import { planetscale } from "selvedge/planetscale";

const drivers = { libsql, neon, "neon-fetch": neonFetch, planetscale, d1 };

export default {
  async fetch(request: Request, env: { LABEL: keyof typeof drivers; CONNECTION: string; DB: unknown }) {
    const db = database(drivers[env.LABEL](env.LABEL === "d1" ? env.DB : JSON.parse(env.CONNECTION)));
    if (request.url.endsWith("/migrate"))
      return Response.json(!!(await autoMigrate(db, Object.values(tables) as never)));
    await using handle = db.forRequest();
    const auth = betterAuth({
      baseURL: "http://localhost",
      secret: "a secret that only this test uses, 0123456789",
      database: selvedgeAdapter(handle, { tables }),
      emailAndPassword: { enabled: true },
    });
    return await auth.handler(request);
  },
};
