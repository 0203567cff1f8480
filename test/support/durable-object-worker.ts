// Runs the driver in a Durable Object, on behalf of the stand-in that durable-object.ts gives to Node.
import { durableObject } from "selvedge/durable-object";
import type { TransactionalDriver } from "../../core/contracts/driver.ts";
import { decode, encode } from "./durable-object-wire.ts";

const outcomeOf = (work: Promise<unknown>) =>
  work.then(
    (value) => encode({ value }),
    (error) => encode({ error: { ...error, message: error.message, cause: error.cause?.message } }),
  );

export class Store {
  readonly #driver: TransactionalDriver;
  readonly #env: any;

  constructor(ctx: any, env: any) {
    this.#driver = durableObject(ctx.storage);
    this.#env = env;
  }

  async fetch(request: Request) {
    const { method, args, id } = decode(await request.text());
    const work = method === "begin" ? this.#serve(args[0], id) : (this.#driver as any)[method](...args);
    return new Response(await outcomeOf(work));
  }

  /** No request reaches an object during its transaction, so the transaction asks for each next call. */
  async #serve(options: object, id: string) {
    const transaction: any = await this.#driver.begin(options);
    for (let body = encode({}); ; ) {
      const next = await this.#env.NODE.fetch(`http://node/${id}`, { method: "POST", body });
      const { method, args } = decode(await next.text());
      if (method === "commit" || method === "rollback") return transaction[method]({});
      body = await outcomeOf(transaction[method](...args));
    }
  }
}

export default {
  fetch: (request: Request, { STORE }: any) => STORE.get(STORE.idFromName(request.url)).fetch(request),
};
