import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { libsql as libsqlFetch } from "selvedge/libsql/fetch";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon } from "selvedge/neon/websocket";
import { planetscale } from "selvedge/planetscale";
import type { Driver } from "../../core/contracts/driver.ts";

const drivers = { libsql, "libsql-fetch": libsqlFetch, neon, "neon-fetch": neonFetch, planetscale, d1 };
const plain = (sql: string) => ({ sql, params: [] });
let driver: Driver;

/** Uses one driver, kept from request to request, in each way that it can be used. */
export default {
  async fetch(_: Request, env: { LABEL: keyof typeof drivers; CONNECTION: string; DB: unknown }) {
    driver ??= drivers[env.LABEL]((env.LABEL === "d1" ? env.DB : JSON.parse(env.CONNECTION)) as never);
    const insert = (id: number) => plain(`insert into t values (${id})`);
    await driver.execute(plain("create table if not exists t (id integer primary key)"), {});
    await driver.execute(plain("delete from t"), {});
    const { rowCount } = await driver.execute(insert(1), {});
    const duplicate = await driver.execute(insert(1), {}).catch((error) => error.code);
    await driver.batch?.([insert(2), insert(3)], {});
    let abandoned: string | undefined;
    if (driver.begin) {
      const kept = await driver.begin({});
      await kept.execute(insert(4), {});
      await kept.commit({});
      const dropped = await driver.begin({});
      const controller = new AbortController();
      const call = dropped.execute(insert(5), { signal: controller.signal });
      controller.abort();
      abandoned = await call.catch((error) => error.code);
      await dropped.rollback();
    }
    const { rows } = await (driver.session?.(undefined) ?? driver).execute(plain("select id from t order by id"), {
      readOnly: true,
    });
    return Response.json({ rowCount, duplicate, abandoned, ids: rows.map((row) => Number(row[0])) });
  },
};
