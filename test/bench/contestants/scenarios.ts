/** The queries of a Worker, in one library. */
interface Queries {
  user(db: any, id: number): PromiseLike<{ id: number }[]>;
  nested(db: any, id: number): unknown;
  transfer(db: any, from: number, to: number): unknown;
  upsert(db: any, row: { name: string; content: string }): unknown;
  report(db: any): unknown;
}

const ten = (first: number) => Array.from({ length: 10 }, (_, n) => first + n);

/** What a request does. `n` goes from 1 to 100. */
export const scenarios: Record<string, (queries: Queries, db: any, n: number) => unknown> = {
  "Point read": ({ user }, db, n) => user(db, n),
  "Ten independent reads": ({ user }, db, n) => Promise.all(ten(n).map((id) => user(db, id))),
  "Ten reads in an explicit batch": ({ user }, db, n) => db.batch(ten(n).map((id) => user(db, id))),
  async "Three dependent reads"({ user }, db, n) {
    const [first] = await user(db, n);
    const [second] = await user(db, first!.id + 1);
    return user(db, second!.id + 1);
  },
  "Nested read": ({ nested }, db, n) => nested(db, n),
  Transfer: ({ transfer }, db, n) => transfer(db, n, n + 500),
  Upsert: ({ upsert }, db, n) => upsert(db, { name: `setting ${n}`, content: `content ${n}` }),
  "Grouped report": ({ report }, db) => report(db),
};

/** Serves each scenario from a Hono app, at /its place in the list/n. */
export function routes(api: any, handle: (c: any) => unknown, queries: Queries) {
  for (const [at, scenario] of Object.values(scenarios).entries()) {
    api.get(`/${at}/:n`, async (c: any) => c.json(await scenario(queries, handle(c), Number(c.req.param("n")))));
  }
  return api.onError((error: Error, c: any) => c.text(`${error.stack}\n${error.cause}`, 500));
}
