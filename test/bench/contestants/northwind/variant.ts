import { weights } from "./shape.ts";

/** What a Worker is bundled for. */
export interface Setting {
  engine: "replayed" | "d1" | "neon";
  prepared: boolean;
  router: "hono" | "plain";
  /** Selvedge only: a scope and a request handle, with or without `detached`, or one database for all. */
  lifetime?: "scope" | "detached" | "shared";
}

declare const SETTING: Setting;
export const setting = SETTING;
export const routes = Object.keys(weights);

/** A plain handler's routing. */
export function parse({ url }: Request): [route: string, id: number] {
  const [, route, id] = new URL(url).pathname.split("/");
  return [route!, Number(id)];
}

/** D1, or a binding that makes each call once and then answers it from its JSON, so that only the Worker counts. */
export function d1Binding(real: any): any {
  if (setting.engine !== "replayed") return real;
  const answers = new Map<string, string>();
  async function replay(key: string, ask: () => Promise<unknown>) {
    if (!answers.has(key)) answers.set(key, JSON.stringify(await ask()));
    return JSON.parse(answers.get(key)!);
  }
  class Statement {
    readonly key: string;
    readonly sql: string;
    readonly values: unknown[];
    constructor(sql: string, values: unknown[]) {
      this.key = sql + values;
      this.sql = sql;
      this.values = values;
    }
    bind(...values: unknown[]) {
      return new Statement(this.sql, values);
    }
    toReal() {
      return real.prepare(this.sql).bind(...this.values);
    }
    raw(options: unknown) {
      return replay(`raw ${this.key}`, () => this.toReal().raw(options));
    }
    all() {
      return replay(`all ${this.key}`, () => this.toReal().all());
    }
  }
  const binding = {
    prepare: (sql: string) => new Statement(sql, []),
    batch: (list: Statement[]) =>
      replay(`${list.map(({ key }) => key)}`, () => real.batch(list.map((one) => one.toReal()))),
    withSession: () => binding,
    getBookmark: () => null,
  };
  return binding;
}
