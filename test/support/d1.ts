import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import type { D1Binding } from "selvedge/d1";

// Miniflare's own proxy makes a blocking round trip for every prepare() and bind(). This makes one per real call.
const script = `export default {
  async fetch(request, env) {
    const { name, statements, raw, bookmark } = await request.json();
    const database = bookmark ? env[name].withSession(bookmark) : env[name];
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

async function startWorkerd(names: string[]) {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script,
      compatibilityDate: "2026-12-01",
      d1Databases: names,
      cf: false,
    }),
  );
  return { url: await miniflare.ready, dispose: () => miniflare.dispose() };
}

/** A binding that Node can call, to one of a workerd's databases. */
function bindingTo(url: URL, name: string, release: () => unknown) {
  // The timeout retires an idle socket before workerd does, which could cut a request short.
  const agent = new Agent({ keepAlive: true, maxSockets: 32, timeout: 2000 });
  let requests = 0;

  function connect(bookmark?: string) {
    async function send(body: object) {
      requests++;
      const answer: any = await new Promise((resolve, reject) => {
        request(url, { method: "POST", agent }, (response) => resolve(json(response)))
          .on("error", reject)
          .end(JSON.stringify({ ...body, name, bookmark }));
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
      await release();
    },
  };
}

/** Starts an empty D1 database in a workerd of its own. */
export async function startD1() {
  const { url, dispose } = await startWorkerd(["DB"]);
  return bindingTo(url, "DB", dispose);
}

const DATABASES_PER_WORKERD = 100;
let shared: { workerd: ReturnType<typeof startWorkerd>; unused: string[]; unclosed: Set<string> } | undefined;

/**
 * An empty D1 database in a workerd that this process's tests share. No database is lent twice. A workerd stops
 * when all of its databases have been closed; Miniflare stops the last one when the process ends.
 */
export async function borrowD1() {
  if (!shared?.unused.length) {
    const names = Array.from({ length: DATABASES_PER_WORKERD }, (_, n) => `DB${n}`);
    shared = { workerd: startWorkerd(names), unused: [...names], unclosed: new Set(names) };
  }
  const { workerd, unused, unclosed } = shared;
  const name = unused.pop()!;
  const { url, dispose } = await workerd;
  return bindingTo(url, name, () => unclosed.delete(name) && unclosed.size === 0 && dispose());
}
