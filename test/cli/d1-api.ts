import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const ACCOUNT = "0123456789abcdef0123456789abcdef";
export const DATABASE_ID = "11111111-2222-4333-8444-555555555555";
export const TOKEN = "stand-in-api-token";

async function oneByOne(binding: any, statements: any[]) {
  const answers = [];
  for (const statement of statements) answers.push(...(await binding.batch([statement])));
  return answers;
}

/** A stand-in on loopback for the `raw` endpoint of D1's HTTP API, in front of miniflare's D1. Gives its variables. */
export async function startD1Api(binding: any, { atomic = true } = {}) {
  async function answer(url: string | undefined, authorization: string | undefined, body: any) {
    const refuse = (status: number, code: number, message: string) =>
      [status, { success: false, result: null, errors: [{ code, message }] }] as const;
    if (authorization !== `Bearer ${TOKEN}`) return refuse(401, 10000, `Authentication error: ${authorization}`);
    if (url !== `/client/v4/accounts/${ACCOUNT}/d1/database/${DATABASE_ID}/raw`) return refuse(404, 7404, "Not found");
    try {
      const queries: { sql: string }[] = body.batch ?? [body];
      // The API splits what it is given, and knows a trigger's body only by an upper-case BEGIN.
      if (queries.some(({ sql }) => /^create trigger/i.test(sql) && !/\bBEGIN\b/.test(sql)))
        throw new Error("incomplete input");
      const prepared = (body.batch ?? [body]).map(({ sql, params }: any) => binding.prepare(sql).bind(...params));
      const tables: any[][] = body.batch
        ? (await (atomic ? binding.batch(prepared) : oneByOne(binding, prepared))).map(({ results }: any) => [
            Object.keys(results[0] ?? {}),
            ...results.map(Object.values),
          ])
        : [await prepared[0].raw({ columnNames: true })];
      const result = tables.map(([columns, ...rows]) => ({ success: true, meta: {}, results: { columns, rows } }));
      return [200, { success: true, errors: [], result }] as const;
    } catch (error) {
      return refuse(400, 7500, (error as Error).message.replace("D1_ERROR: ", ""));
    }
  }

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request.url, request.headers.authorization, await json(request));
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return {
    CLOUDFLARE_API_BASE_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}/client/v4`,
    CLOUDFLARE_ACCOUNT_ID: ACCOUNT,
    CLOUDFLARE_API_TOKEN: TOKEN,
  };
}

export const WRANGLER_TOML = `name = "app"
compatibility_date = "2026-01-01"

[[d1_databases]]
binding = "DB"
database_name = "app"
database_id = "${DATABASE_ID}"
`;
