import * as s from "selvedge";

// Every table, and every source that is made from them, has id, tenant, ref and n.
const columns = () => ({
  id: s.integer().primaryKey(),
  tenant: s.integer().notNull(),
  ref: s.integer(),
  n: s.integer(),
  deletedAt: s.timestamp(),
});
export const teams = s.table("teams", columns());
export const tasks = s.table("tasks", columns());
export const links = s.table("links", columns());
export const tables = [teams, tasks, links];

const shapeOf = ({ id, tenant, ref, n }: any) => ({ id, tenant, ref, n });

/** Builds queries as a list of numbers dictates. Zeros, and the end of the list, choose the simplest. */
export class Builder {
  private readonly choices: number[];
  private names = 0;
  readonly values: Record<string, number> = {};

  constructor(choices: readonly number[]) {
    this.choices = [...choices];
  }

  private of<T>(...options: T[]): T {
    return options[(this.choices.shift() ?? 0) % options.length]!;
  }

  private any(...makers: (() => any)[]): any {
    return this.of(...makers)();
  }

  private name = () => `s${this.names++}`;
  private table = (): any => this.of(...tables);
  private number = () => this.of(1, 2, 3, 4, 5, 6, 7, 8, 9, 10);
  private column = (source: any) => source[this.of("id", "ref", "n", "tenant")];

  private value(given = this.number()): any {
    if (this.of(true, true, false)) return given;
    const name = this.name();
    this.values[name] = given;
    return s.param(name);
  }

  private source(depth: number): any {
    const stored = (): any => s.alias(this.table(), this.name());
    if (!depth) return stored();
    const inner = () => this.flat(depth - 1);
    const combine = this.of<any>(s.union, s.unionAll, s.except, s.intersect);
    return this.any(
      stored,
      stored,
      () => inner().as(this.name()),
      () => s.cte(this.name(), inner()),
      () => s.alias(combine(inner(), inner()), this.name()),
      () => {
        const next = stored();
        return s.recursiveCte(this.name(), this.flat(0), (found: any): any =>
          s
            .select(shapeOf(next))
            .from(next)
            .innerJoin(found, s.and(next.ref.eq(found.id), next.id.gt(found.id))),
        );
      },
    );
  }

  private relation(parent: any): [relation: any, target: any] {
    const target = this.of<any>(s.alias(this.table(), this.name()), this.table());
    const junction: any = s.alias(links, this.name());
    const relation = this.any(
      () => s.hasMany(parent.id, target.ref),
      () => s.belongsTo(parent.ref, target.id),
      () => s.manyToMany(parent.id, junction.ref, junction.n, target.id),
    );
    return [relation, target];
  }

  private condition(source: any, depth: number): any {
    const plain = () => this.column(source)[this.of("gte", "ne", "lte", "eq")](this.value());
    if (!depth) return plain();
    const other = () => this.source(depth - 1);
    return this.any(
      plain,
      () => s.or(plain(), this.condition(source, depth - 1)),
      () => s.not(this.condition(source, depth - 1)),
      () => s.sql`${this.column(source)} > ${this.number()} or 1 = 1`,
      (from = other()) => this.column(source).in(s.select({ v: this.column(from) }).from(from)),
      (from = other()) =>
        s.exists(
          s
            .select()
            .from(from)
            .where(this.column(from).eq(this.column(source))),
        ),
      () => this.column(source).lte(this.scalar(source)),
      () => this.of<any>(s.some, s.none)(this.relation(source)[0]),
      ([relation, target] = this.relation(source)) => s.every(relation, this.condition(target, 0)),
    );
  }

  private scalar(outer: any): any {
    const from = this.source(0);
    return this.any(
      () => s.scalar(s.select({ v: s.count() }).from(from)),
      () =>
        s.scalar(
          s
            .select({ v: s.max(from.id) })
            .from(from)
            .where(from.ref.eq(outer.id)),
        ),
      () => s.countOf(this.relation(outer)[0]),
    );
  }

  /** A select with joins, of what `choose` makes of its sources. */
  private joined(depth: number, choose: (sources: any[]) => any, first = this.source(depth)): any {
    const sources = [first, ...Array.from({ length: this.of(0, 1, 1, 2) }, () => this.source(depth && depth - 1))];
    let query: any = s.select(choose(sources)).from(first);
    for (const [i, source] of sources.slice(1).entries()) {
      const kind = this.of("inner", "left", "right", "left", "right", "full", "cross");
      const on = this.column(source).eq(this.column(sources[i]));
      query = kind === "cross" ? query.crossJoin(source) : query[`${kind}Join`](source, on);
    }
    return this.of(false, true) ? query.where(this.condition(this.of(...sources), depth)) : query;
  }

  private flat(depth: number): any {
    return this.joined(depth, (sources) => shapeOf(this.of(...sources))).distinct();
  }

  private includes(parent: any, depth: number): any {
    let [relation, target] = this.relation(parent);
    if (this.of(false, true)) relation = relation.where(this.condition(target, 0));
    if (this.of(false, true)) relation = relation.orderBy(target.id.desc()).limit(this.of(1, 2));
    if (depth && this.of(false, true)) relation = relation.include(this.includes(target, depth - 1));
    return { related: relation, counted: this.scalar(parent) };
  }

  private perhapsPrepared = (query: any): any => (this.of(false, true) ? s.prepare(query) : query);

  read(): any {
    const table = this.table();
    const all = (sources: any[]) => Object.fromEntries(sources.map((source, i) => [i, source]));
    const rows = () => s.select().from(table).where(this.condition(table, 1)).orderBy(table.id);
    return this.perhapsPrepared(
      this.any(
        () => this.joined(1, all, table),
        () => this.joined(2, all),
        () => this.joined(1, (sources) => ({ n: s.count(), top: s.max(this.of(...sources).id) })),
        () => this.flat(2)[this.of("count", "exists")](),
        () => rows().include(this.includes(table, 2)),
        () => rows().limit(2).include(this.includes(table, 1)),
        () => s.offsetPage(rows(), { size: 2, page: this.of(1, 2) }),
        () => s.keysetPage(rows(), { size: 2 }),
        () => {
          const target: any = s.alias(this.table(), this.name());
          return s.select().from(table).leftJoin(s.hasMany(table.id, target.ref));
        },
      ),
    );
  }

  private perhapsReturning = (query: any): any => (this.of(false, true) ? query.returning() : query);

  /** An update or a delete that keeps every row's tenant. */
  change(db: s.Handle): any {
    const table = this.table();
    const where = (query: any) =>
      this.of(true, true, false) ? query.where(this.condition(table, 2)) : query.allRows();
    return this.perhapsPrepared(
      this.any(
        () => this.perhapsReturning(where(s.update(table).set({ n: this.value() }))),
        () => this.perhapsReturning(where(s.deleteFrom(table).withDeleted())),
        () =>
          s.updateMany(
            db,
            table as typeof teams,
            [1, 2, 3, 4].map((id) => ({ id, n: this.number() })),
          ),
      ),
    );
  }

  /** A write that may try to create, move or overwrite a row of another tenant. */
  trespass(db: s.Handle): any {
    const table = this.table();
    const tenant = () =>
      this.any(
        () => undefined,
        () => this.value(1),
        () => this.value(2),
        () => s.value(2),
      );
    const row = (named = tenant()) => ({ id: this.number(), tenant: named, ref: 2, n: 2 });
    const upsert = (query: any) =>
      this.any(
        () => query.onConflict(table.id).doUpdate(),
        () => query.onConflict(table.id).doUpdate({ n: 77, tenant: tenant() }),
        () => query.onConflict(table.id).doUpdate({ tenant: s.proposed(table[this.of("tenant", "ref")]) }),
        () => query.onConflict(table.id).doNothing(),
        () => query,
      );
    const copy = (from = this.source(1)) => {
      const selected = this.of<any>({}, { tenant: from.tenant }, { tenant: from.ref });
      const id = s.add(from.id, this.of(100, 1));
      return s
        .select({ id, n: from.n, ...selected })
        .from(from)
        .where(from.id.isNotNull())
        .distinct();
    };
    return this.perhapsPrepared(
      this.any(
        () => this.perhapsReturning(upsert(s.insert(table).values(row()))),
        () => this.perhapsReturning(upsert(s.insert(table).values([row(1), row()]))),
        () => s.insert(table).select(copy() as any),
        () => this.perhapsReturning(upsert(s.insert(table).select(copy() as any))),
        () =>
          this.perhapsReturning(
            s
              .update(table)
              .set({ n: 77, tenant: this.of(tenant(), table.ref) } as never)
              .allRows(),
          ),
        () => s.updateMany(db, table as typeof teams, [{ id: this.number(), n: 77, tenant: this.of(1, 2) }]),
        () => this.perhapsReturning(s.deleteFrom(table).where(this.condition(table, 1))),
        () => s.restore(db, table, table.deletedAt).allRows(),
      ),
    );
  }
}
