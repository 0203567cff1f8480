import { writableColumn } from "../compile/change.ts";
import type { Cells } from "../compile/nodes.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkUnary } from "../expression/arguments.ts";
import { describe } from "../expression/data-type.ts";
import type { Query } from "../query/query.ts";
import type { Column, Row } from "../schema/source.ts";
import type { AnyTable, NewRow, RowChanges } from "../schema/table.types.ts";
import { cellOf, isRecord, storedForm } from "./keys.ts";
import { mapQuery } from "./queries.ts";
import type { Repository } from "./repository.ts";
import type { Key, UniqueKey } from "./repository.types.ts";

/** What a record has besides its columns. Calls on one record run in the order in which they were made. */
export interface RecordMethods<T extends AnyTable> {
  /** Whether it has yet to be inserted. */
  readonly isNew: boolean;
  /** The fields that differ from what was last read or saved, also by a change inside a JSON value or a date. */
  changedFields(): RowChanges<T>;
  /** Inserts it, or updates its changed fields, and takes the stored row's values. Unchanged, it sends nothing. */
  save(): Promise<ActiveRecord<T>>;
  /** Reads it again from the primary, and drops its changes. */
  reload(): Promise<ActiveRecord<T>>;
  /** Deletes its row. */
  delete(): Promise<void>;
}

/** A row whose columns can be assigned, and that can save itself. */
export type ActiveRecord<T extends AnyTable> = Row<T> & RecordMethods<T>;

/** Makes the records of one table. */
export interface ActiveRecords<T extends AnyTable> {
  /** A record that `save` will insert. Until then, the fields that were left out are `undefined`. */
  build(values: NewRow<T>): NewRow<T> & RecordMethods<T>;
  /** A record of a row that is in the table, however it was read. */
  wrap(row: Row<T>): ActiveRecord<T>;
  /** The record with this primary key. None is NOT_FOUND. */
  get(key: Key<T>): Query<ActiveRecord<T>, never>;
  /** The record with this primary key, or `undefined`. */
  find(key: Key<T>): Query<ActiveRecord<T> | undefined, never>;
  /** The record with these values in a unique key, or `undefined`. */
  findBy(key: UniqueKey<T>): Query<ActiveRecord<T> | undefined, never>;
}

const RESERVED = ["isNew", "changedFields", "save", "reload", "delete"];
const ignore = (): void => {};

/** Its columns are its only own properties, so it spreads and serialises as a row does. */
class TableRecord {
  readonly #rows: Repository<AnyTable, string>;
  /** Each column's stored form, as last read or saved. */
  #stored: ReadonlyMap<Column, unknown> | undefined;
  #key: unknown;
  #last: Promise<unknown> = Promise.resolve();

  constructor(rows: Repository<AnyTable, string>, values: Cells, stored: boolean) {
    this.#rows = rows;
    for (const column of rows.schema.columns) {
      Object.defineProperty(this, column.key, { value: cellOf(values, column), writable: true, enumerable: true });
    }
    // Assigning a misspelt field then throws.
    Object.seal(this);
    if (stored) this.#remember(values);
  }

  get #fields(): Record<string, unknown> {
    return this as Record<string, unknown>;
  }

  #formsOf(row: Cells): Map<Column, unknown> {
    const { schema, db } = this.#rows;
    const { family } = db.context.dialect;
    return new Map(schema.columns.map((column) => [column, storedForm(column, cellOf(row, column), family)]));
  }

  #differing(from: ReadonlyMap<Column, unknown> | undefined): Column[] {
    return [...this.#formsOf(this.#fields)]
      .filter(([column, form]) => !Object.is(form, from?.get(column)))
      .map(([column]) => column);
  }

  #remember(row: Cells): void {
    const { primaryKey } = this.#rows.schema;
    const key = primaryKey.map((column) => [column.key, cellOf(row, column)]);
    this.#key = key.length === 1 ? key[0]?.[1] : Object.fromEntries(key);
    this.#stored = this.#formsOf(row);
  }

  /** Takes the values of the row that a query gives, except in the fields that were assigned while it ran. */
  async #adopt(query: Query): Promise<void> {
    const before = this.#formsOf(this.#fields);
    const row = (await query) as Cells;
    const assigned = this.#differing(before);
    for (const column of this.#rows.schema.columns) {
      if (!assigned.includes(column)) this.#fields[column.key] = row[column.key];
    }
    this.#remember(row);
  }

  #inTurn<R>(work: () => Promise<R>): Promise<R> {
    const result = this.#last.then(work);
    this.#last = result.then(ignore, ignore);
    return result;
  }

  #storedKey(): never {
    if (!this.#stored) fail("INVALID_QUERY", `This record is not in "${this.#rows.schema.name}" yet. Save it first.`);
    return this.#key as never;
  }

  #guard(): never {
    const { version } = this.#rows;
    return (version && { version: this.#fields[version.key] }) as never;
  }

  get isNew(): boolean {
    return !this.#stored;
  }

  changedFields(): Cells {
    checkArguments(arguments, 0, "changedFields");
    return Object.fromEntries(this.#differing(this.#stored).map(({ key }) => [key, this.#fields[key]]));
  }

  save(): Promise<this> {
    checkArguments(arguments, 0, "save");
    return this.#inTurn(async () => {
      const changed = this.#differing(this.#stored);
      const unset = changed.find(({ key }) => this.#fields[key] === undefined);
      if (unset)
        fail("INVALID_VALUE", `${describe(unset.owner)} was set to undefined. Set null to clear it.`, unset.owner);
      const changes = this.changedFields() as never;
      if (!this.#stored) await this.#adopt(this.#rows.create(changes));
      else if (changed.length) await this.#adopt(this.#rows.update(this.#storedKey(), changes, this.#guard()));
      return this;
    });
  }

  reload(): Promise<this> {
    checkArguments(arguments, 0, "reload");
    return this.#inTurn(async () => {
      await this.#adopt(this.#rows.get(this.#storedKey()).options({ primary: true }));
      return this;
    });
  }

  delete(): Promise<void> {
    checkArguments(arguments, 0, "delete");
    return this.#inTurn(() => this.#rows.delete(this.#storedKey(), this.#guard()));
  }
}

/**
 * Records over a repository: they use its handle, and its version column if it has one.
 *
 * @example
 * const User = activeRecords(repository(db, users));
 * const user = await User.get(1);
 * user.active = false;
 * await user.save();
 */
export function activeRecords<T extends AnyTable, Version extends string>(
  repository: Repository<T, Version>,
): ActiveRecords<T> {
  checkUnary(arguments, "activeRecords");
  const { schema, version } = repository;
  const taken = schema.columns.find(({ key }) => RESERVED.includes(key));
  if (taken) {
    fail(
      "CONFIGURATION",
      `A record needs the name "${taken.key}" for itself. Give that column another key, with named().`,
      taken.owner,
    );
  }
  function make(values: unknown, stored: boolean): never {
    if (!isRecord(values)) fail("INVALID_QUERY", `A record of "${schema.name}" is made from an object. Pass a row.`);
    if (!stored) for (const key of Object.keys(values)) writableColumn(schema, key);
    const needed = stored ? [...schema.primaryKey, ...(version ? [version] : [])] : [];
    const missing = needed.find((column) => (cellOf(values, column) ?? null) === null);
    if (missing)
      fail(
        "INVALID_QUERY",
        `This row has no "${missing.key}". Select it, or use build() for a new row.`,
        missing.owner,
      );
    return new TableRecord(repository as never, values, stored) as never;
  }
  function wrap(row: unknown): ActiveRecord<T> {
    checkUnary(arguments, "wrap");
    return make(row, true);
  }
  const wrapAny = (row: unknown): ActiveRecord<T> | undefined => (row === undefined ? row : wrap(row));
  return {
    build(values) {
      checkUnary(arguments, "build");
      return make(values, false);
    },
    wrap,
    get(key) {
      checkUnary(arguments, "get");
      return mapQuery(repository.get(key), wrap);
    },
    find(key) {
      checkUnary(arguments, "find");
      return mapQuery(repository.find(key), wrapAny);
    },
    findBy(key) {
      checkUnary(arguments, "findBy");
      return mapQuery(repository.findBy(key), wrapAny);
    },
  };
}
