import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import type { D1Binding } from "selvedge/d1";

// Miniflare's own proxy makes a blocking round trip for every prepare() and bind(). This makes one per real call.
const script = `export default {
  async fetch(request, env) {
    const { statements, raw, bookmark } = await request.json();
    const database = bookmark ? env.DB.withSession(bookmark) : env.DB;
    try {
      const prepared = statements.map(({ sql, params }) =>
        database.prepare(sql).bind(...params.map((value) => (Array.isArray(value) ? new Uint8Array(value) : value))));
      const value = await (raw ? prepared[0].raw(raw) : database.batch(prepared));
      return Response.json({ value, bookmark: bookmark && database.getBookmark() });
    } catch (error) {
      return Response.json({ error: error.message });
    }
  },
};`;

function toJson(value: unknown) {
  if (value instanceof Uint8Array) return [...value];
  if (value === null || /^(string|number|boolean)$/.test(typeof value)) return value;
  throw new Error(`D1_TYPE_ERROR: Type '${typeof value}' not supported for value '${value}'`);
}

/** Starts an empty D1 database in miniflare, with a binding that Node can call. */
export async function startD1() {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script,
      compatibilityDate: "2026-12-01",
      d1Databases: ["DB"],
      cf: false,
    }),
  );
  const url = await miniflare.ready;
  // The timeout retires an idle socket before workerd does, which could cut a request short.
  const agent = new Agent({ keepAlive: true, maxSockets: 32, timeout: 2000 });
  let requests = 0;

  function connect(bookmark?: string) {
    async function send(body: object) {
      requests++;
      const answer: any = await new Promise((resolve, reject) => {
        request(url, { method: "POST", agent }, (response) => resolve(json(response)))
          .on("error", reject)
          .end(JSON.stringify({ ...body, bookmark }));
      });
      if (answer.error) throw new Error(answer.error);
      bookmark = answer.bookmark ?? bookmark;
      return answer.value;
    }
    const statement = (sql: string, params: unknown[]) => ({
      sql,
      params,
      bind: (...values: unknown[]) => statement(sql, values.map(toJson)),
      raw: (raw: object) => send({ statements: [{ sql, params }], raw }),
    });
    return {
      prepare: (sql: string) => statement(sql, []),
      batch: (statements: unknown[]) => send({ statements }),
      getBookmark: () => (bookmark?.startsWith("first-") ? null : (bookmark ?? null)),
    };
  }

  const binding: D1Binding = { ...connect(), withSession: (bookmark = "first-unconstrained") => connect(bookmark) };
  return {
    connection: binding,
    get requests() {
      return requests;
    },
    async close() {
      agent.destroy();
      await miniflare.dispose();
    },
  };
}
