import { fail, hasCode } from "../../../core/errors.ts";
import { SCRIPT_RULES } from "../../../core/migrate/families/scripts.ts";
import { tokenize } from "../../../core/migrate/split/tokens.ts";
import { isLoopback } from "../../../core/transport/configuration.ts";
import { answered, statusFailure } from "../../../core/transport/http.ts";
import { type D1Binding, type D1Driver, d1 } from "../../d1/index.ts";
import type { D1Config } from "../config.ts";
import type { Connection } from "../connect.ts";
import type { Project } from "../project.ts";
import { findD1 } from "./wrangler-config.ts";

interface Query {
  readonly sql: string;
  readonly params: readonly unknown[];
}

interface Answer {
  readonly success?: boolean;
  readonly errors?: readonly { readonly code?: number; readonly message?: string }[];
  readonly result?: readonly { success?: boolean; results?: { columns?: string[]; rows?: unknown[][] } }[];
}

/** Twice what D1 allows a call. */
const TIMEOUT_MS = 60_000;
/** Cloudflare's codes for a malformed or rejected token, which can come with status 400. */
const BAD_TOKEN = [6003, 6111, 9106, 9109, 10000];

/** The API finds the end of a trigger only if these words are in upper case. */
function shoutTrigger(sql: string): string {
  if (!/^\s*create\s+(temp\w*\s+)?trigger\b/i.test(sql)) return sql;
  const words = [...tokenize(sql, SCRIPT_RULES.sqlite.lexicon)].filter(({ text }) => /^(begin|case|end)$/i.test(text));
  return words.reduce(
    (all, { text, start }) => all.slice(0, start) + text.toUpperCase() + all.slice(start + text.length),
    sql,
  );
}

/** No document promises that the API's batch is a transaction, so that is tried before the first one that writes. */
function checkingAtomicity(driver: D1Driver): D1Driver {
  const { batch } = driver as Required<D1Driver>;
  const run = (...texts: string[]) =>
    batch(
      texts.map((sql) => ({ sql, params: [] })),
      {},
    );
  async function check(): Promise<void> {
    const table = `selvedge_probe_${crypto.randomUUID().slice(0, 8)}`;
    await run(`create table ${table} (n integer not null)`, `insert into ${table} values (null)`).catch((error) => {
      if (!hasCode(error, "NOT_NULL_VIOLATION")) throw error;
    });
    const [left] = await run(`select 1 from sqlite_master where name = '${table}'`);
    if (!left?.rows.length) return;
    await run(`drop table ${table}`);
    fail(
      "UNSUPPORTED",
      `D1's HTTP API kept part of a batch that failed, so a migration could be left half done. Use "wrangler d1 migrations apply --remote", or migrate from a Worker.`,
    );
  }
  let isAtomic = false;
  return {
    ...driver,
    async batch(statements, options) {
      if (!isAtomic && !options.readOnly && statements.length > 1) {
        await check();
        isAtomic = true;
      }
      return batch(statements, options);
    },
  };
}

/** Cloudflare's HTTP API in the shape of a binding, so that the D1 driver's limits and errors hold for it too. */
function overHttp(endpoint: string, token: string): D1Binding {
  async function send(queries: readonly Query[]) {
    const batch = queries.map(({ sql, params }) => ({ sql: shoutTrigger(sql), params }));
    if (batch.some(({ params }) => params.some((value) => value instanceof Uint8Array))) {
      fail("UNSUPPORTED", "D1's HTTP API cannot bind bytes. Write them as x'00ff', or migrate from a Worker.");
    }
    const response = await fetch(endpoint, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(batch.length === 1 ? batch[0] : { batch }),
      redirect: "error",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.status === 404) {
      fail("CONFIGURATION", "Cloudflare has no such D1 database. Check database_id and the account's id.");
    }
    const { success, errors = [], result } = (await (await answered(response)).json()) as Answer;
    if (errors.some(({ code = 0 }) => BAD_TOKEN.includes(code))) throw statusFailure(401, undefined);
    if (errors[0]) throw new Error(`D1_ERROR: ${errors[0].message}`);
    if (!success || result?.length !== batch.length || result.some((one) => one.success === false)) {
      throw new Error("The answer is not D1's");
    }
    return result.map(({ results }) => ({ columns: results?.columns ?? [], rows: results?.rows ?? [] }));
  }

  const statement = (query: Query): Query & ReturnType<D1Binding["prepare"]> => ({
    ...query,
    bind: (...params) => statement({ sql: query.sql, params }),
    raw: async () => (await send([query])).flatMap(({ columns, rows }) => [columns, ...rows]),
  });
  return {
    prepare: (sql) => statement({ sql, params: [] }),
    batch: async (statements) =>
      (await send(statements as unknown as Query[])).map(({ columns, rows }) => ({
        results: rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]]))),
      })),
  };
}

function apiBase(): string {
  const base = process.env.CLOUDFLARE_API_BASE_URL || "https://api.cloudflare.com/client/v4";
  const url = URL.canParse(base) ? new URL(base) : undefined;
  if (url && (url.protocol === "https:" || isLoopback(url))) return base.replace(/\/$/, "");
  return fail("CONFIGURATION", "CLOUDFLARE_API_BASE_URL must be an https: URL, since the token is sent to it.");
}

/** The hosted database, through Cloudflare's HTTP API. */
export function remoteD1(project: Project, config: D1Config): Connection {
  const { env } = process;
  const found = config.databaseId ? undefined : findD1(project, config);
  const need = (value: unknown, pattern: RegExp, what: string): string =>
    typeof value === "string" && pattern.test(value.trim())
      ? value.trim()
      : fail("CONFIGURATION", `The hosted D1 database needs ${what}.`);
  const id = need(
    config.databaseId || found?.database.database_id,
    /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
    'its UUID as database_id in the Wrangler configuration. "wrangler d1 create" and "wrangler d1 list" print it',
  );
  const account = need(
    config.accountId || found?.accountId || env.CLOUDFLARE_ACCOUNT_ID,
    /^\w+$/,
    "the account's id. Set CLOUDFLARE_ACCOUNT_ID, or account_id in the Wrangler configuration",
  );
  const token = need(
    config.apiToken || env.CLOUDFLARE_API_TOKEN,
    /^[!-~]+$/,
    "an API token that may edit D1. Set CLOUDFLARE_API_TOKEN to it, on one line",
  );
  return {
    driver: checkingAtomicity(d1(overHttp(`${apiBase()}/accounts/${account}/d1/database/${id}/raw`, token))),
    label: `remote D1 ${found?.database.database_name ?? id}`,
  };
}
