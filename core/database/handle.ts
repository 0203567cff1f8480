import { bindPlan, type Context, combinePlans, locate, type Plan } from "../dialect/plan.ts";
import type { RawOptions, RawResult, RowOfShape, RowShape } from "../dialect/plan-raw.ts";
import { emptySelect } from "../dialect/plan-select.ts";
import { fail } from "../errors.ts";
import type { Binding, ParamValues, Ref } from "../expression/param.ts";
import type { Sql } from "../expression/sql.ts";
import { deleteOf, type FilteredWrite, type UpdateOf, updateOf } from "../query/filtered-write.ts";
import { type InsertInto, insertInto } from "../query/insert.ts";
import type { Selection } from "../query/nodes.ts";
import { NO_OPTIONS, PlannedQuery, Query, type QueryOptions } from "../query/query.ts";
import { Select } from "../query/select.ts";
import type { SelectedParams } from "../query/select.types.ts";
import type { Source } from "../schema/source.ts";
import type { AnyTable } from "../schema/table.types.ts";
import { type Hook, type Metadata, observe } from "./hooks.ts";

/** What a handle's queries share. */
export interface Environment {
  readonly context: Context;
  readonly hooks: readonly Hook[];
  readonly metadata: Metadata;
  readonly signal: AbortSignal | undefined;
  readonly timeout: number | undefined;
  /** Present within a request. */
  readonly totals?: { queries: number; roundTrips: number; duration: number };
}

type ValuesArgument<Params> = [Extract<Params, Binding>] extends [never]
  ? [values?: Record<string, never>]
  : [values: ParamValues<Params>];

const checkQuery = (query: unknown): Query =>
  query instanceof Query
    ? query
    : fail("INVALID_QUERY", "Expected a query that has not run yet. Pass the builder, without await or then().");

/**
 * What a database, a request handle and a transaction all have. Take it as a parameter to work with any of them.
 *
 * @example
 * const activeUsers = (db: Handle) => db.select().from(users).where(users.active.eq(true));
 */
export abstract class Handle {
  /** @internal */
  declare readonly environment: Environment;

  /** @internal */
  constructor(environment: Environment) {
    this.environment = environment;
  }

  /** @internal Runs a plan that has all of its values. */
  protected abstract dispatch<R>(plan: Plan<R>, options: QueryOptions): Promise<R>;

  /** @internal */
  perform<R>(query: Query<R>): Promise<R> {
    const { environment } = this;
    const { settings } = query;
    try {
      const plan = bindPlan(query.plan(environment.context), undefined, undefined);
      if (environment.totals) environment.totals.queries++;
      return environment.hooks.length
        ? observe(environment, plan, settings, (observed) => this.dispatch(observed, settings))
        : this.dispatch(plan, settings);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Starts a select of whole rows, or of the given columns. */
  select(): Select;
  select<S extends Selection | Source>(selection: S): Select<S, never, never, never, SelectedParams<S>>;
  select(selection?: Selection | Source): unknown {
    return new Select(this, NO_OPTIONS, emptySelect(selection));
  }

  /** Starts an insert. */
  insert<T extends AnyTable>(table: T): InsertInto<T> {
    return insertInto(this, table);
  }

  /** Starts an update. */
  update<T extends AnyTable>(table: T): UpdateOf<T> {
    return updateOf(this, table);
  }

  /** Starts a delete. */
  delete<T extends AnyTable>(table: T): FilteredWrite<T> {
    return deleteOf(this, table);
  }

  /**
   * One raw statement.
   *
   * @example
   * const { rows } = await db.execute(sql`select count(*) as n from ${users}`, { rows: { n: integer().notNull() } });
   */
  execute(statement: Sql, options?: RawOptions<undefined>): Query<RawResult, never>;
  execute<S extends RowShape>(statement: Sql, options: RawOptions<S>): Query<RawResult<RowOfShape<S>>, never>;
  execute(statement: Sql, options: RawOptions = {}): unknown {
    return new PlannedQuery(this, NO_OPTIONS, (context) =>
      typeof statement?.planStatement === "function"
        ? statement.planStatement(context, options)
        : fail("INVALID_QUERY", "execute() takes sql`...`, not a string."),
    );
  }

  /** A query that was built elsewhere, on this handle and with values for its parameters. */
  run<R, Params extends Ref>(query: Query<R, Params>, ...values: ValuesArgument<Params>): Query<R, never>;
  run(query: Query, values?: Record<string, unknown>): unknown {
    return new PlannedQuery(this, checkQuery(query).settings, (context, position) =>
      bindPlan(query.plan(context, position), values, position),
    );
  }

  /**
   * Several queries as one: all take effect or none does. It is one round trip, except on PlanetScale, where it is
   * a transaction. They run on this handle, wherever they were built.
   *
   * @example
   * const [moved, log] = await db.batch([
   *   db.update(users).set({ active: false }).where(users.id.eq(1)).expectRows(1),
   *   db.insert(posts).values({ authorId: 1, title: "Goodbye" }).returning(),
   * ]);
   */
  batch<const Q extends readonly Query[]>(queries: Q): Query<{ -readonly [K in keyof Q]: Q[K]["$result"] }, never> {
    const list = Array.from(queries, checkQuery);
    return new PlannedQuery(this, NO_OPTIONS, (context, position) => {
      const parts = list.map((query, index) => {
        const { name, primary } = query.settings;
        try {
          const part = bindPlan(query.plan(context, position ?? index), undefined, position ?? index);
          return { ...part, name, primary: part.primary || primary };
        } catch (error) {
          throw locate(error, index, { name } as Plan);
        }
      });
      const plan = combinePlans(context, "batch", parts);
      // What must see one state of the database, and cannot go in one round trip, needs a transaction.
      const transaction = plan.transaction || (plan.continues && (parts.length > 1 || plan.writes));
      return { ...plan, parts, transaction, once: true } as Plan as Plan<never>;
    });
  }
}
