import fc from "fast-check";
import * as s from "selvedge";
import { applyPlan, planMigration, type Rename } from "selvedge/migrate";
import { expect, it } from "vitest";
import { allowingCycles, eachDatabase } from "../support/databases.ts";
import { awkward, clear, drift, project } from "./plan-support.ts";

// A model of a schema and its rows is changed at random, and the database must follow it.

interface Type {
  make(): any;
  /** Different for each row. */
  value(row: number): unknown;
  /** Types that it can become, and what that does to a value. */
  becomes?: Record<string, (value: any) => unknown>;
  keyable?: boolean;
}

const same = (value: unknown) => value;
const types: Record<string, Type> = {
  integer: {
    make: s.integer,
    value: (n) => n * 7 - 9,
    keyable: true,
    becomes: { bigint: BigInt, text: String, long: (n) => `${n}.0000` },
  },
  bigint: { make: s.bigint, value: (n) => 2n ** 60n + BigInt(n), keyable: true, becomes: { long: (n) => `${n}.0000` } },
  real: { make: s.real, value: (n) => n / 3 },
  price: {
    make: () => s.decimal(8, 2),
    value: (n) => `${n}.10`,
    keyable: true,
    becomes: { long: (d) => `${d}00`, text: same },
  },
  long: { make: () => s.decimal(30, 4), value: (n) => `${n + 1}2345678901234567890.1234`, keyable: true },
  short: { make: () => s.varchar(30), value: (n) => awkward + n, keyable: true, becomes: { wide: same, text: same } },
  wide: { make: () => s.varchar(200), value: (n) => `é${n}`, keyable: true, becomes: { short: same } },
  text: { make: s.text, value: (n) => `[${n}]` },
  member: { make: () => s.enumeration(["a", "b"]), value: (n) => "ab"[n % 2], becomes: { wide: same } },
  flag: { make: s.boolean, value: (n) => n % 2 === 0, becomes: { integer: Number } },
  day: { make: s.date, value: (n) => `2026-01-1${n}`, keyable: true, becomes: { instant: (day) => new Date(day) } },
  instant: { make: s.timestamp, value: (n) => new Date(1e12 + n), keyable: true },
  json: { make: s.json, value: (n) => ({ n: [n] }) },
  bytes: { make: s.bytes, value: (n) => new Uint8Array([0, 255, n]) },
};

interface Field {
  name: string;
  /** Its name at the last migration. */
  was?: string;
  type: string;
  cells: unknown[];
  notNull?: boolean;
  defaulted?: boolean;
  unique?: boolean;
  indexed?: boolean;
  checked?: boolean;
  /** Changed in a way that later changes of the same migration must not build on. */
  busy?: boolean;
  parent?: Model | undefined;
  onDelete?: s.ReferentialAction;
}

interface Model {
  name: string;
  was?: string;
  fields: Field[];
}

const ROWS = [0, 1, 2];
const NAMES = ["a", 'q"uo`te', "Sp ace", "order", "é".repeat(28), "semi;--"];
const ACTIONS = ["cascade", "set null", "restrict", "no action"] as const;
const isKeyable = ({ type, cells }: Field) => types[type]?.keyable && new Set(cells).size === cells.length;

function mutate(models: Model[], [operation, a, b, c]: number[], name: string): void {
  const choose = <T>(items: readonly T[], n = 0) => items[n % items.length];
  const model = choose(models, a);
  if (!model || operation === 0) return void models.push({ name, fields: [] });
  const field = choose(model.fields, b);
  const typeName = choose(Object.keys(types), c) as string;
  if (operation === 1) model.name = name;
  else if (operation === 2 && (c as number) % 3 === 0) {
    models.splice(models.indexOf(model), 1);
    for (const one of models.flatMap(({ fields }) => fields)) if (one.parent === model) one.parent = undefined;
  } else if (operation === 3 || operation === 4) {
    const link = { parent: choose(models, b), onDelete: choose(ACTIONS, c) };
    model.fields.push({ name, type: "integer", cells: ROWS.map(() => null), busy: true, ...link });
  } else if (!field || operation === 5 || operation === 6) {
    const defaulted = (b as number) % 2 === 0;
    const cells = ROWS.map(() => (defaulted ? types[typeName]?.value(0) : null));
    model.fields.push({
      name,
      type: typeName,
      cells,
      defaulted,
      notNull: defaulted && (a as number) % 2 === 0,
      busy: true,
    });
  } else if (operation === 7) field.name = name;
  else if (operation === 8) model.fields.splice(model.fields.indexOf(field), 1);
  else if (operation === 9) field.indexed = !field.indexed;
  else if (operation === 10) field.checked = !field.checked;
  else if (field.busy) return;
  else if (field.parent)
    Object.assign(field, operation === 11 ? { parent: undefined } : { onDelete: choose(ACTIONS, c) });
  else if (operation === 11) field.defaulted = !field.defaulted;
  else if (operation === 12) field.notNull = !field.notNull;
  else if (operation === 13) field.unique = !field.unique && isKeyable(field);
  else {
    const [type, convert] = choose(Object.entries(types[field.type]?.becomes ?? {}), c) ?? [];
    if (!type || !convert) return;
    Object.assign(field, { type, cells: field.cells.map(convert), busy: true });
    field.unique &&= isKeyable(field);
  }
}

function build(models: Model[]): Map<Model, any> {
  const tables = new Map<Model, any>();
  for (const model of models) {
    const columns = model.fields.map(({ name, type, notNull, defaulted, unique, parent, onDelete }) => {
      let column = types[type]?.make().named(name);
      if (notNull) column = column.notNull();
      if (defaulted) column = column.default(types[type]?.value(0));
      if (unique) column = column.unique();
      return [name, parent ? column.references(() => tables.get(parent).id, { onDelete }) : column];
    });
    const constraints = (t: any) =>
      model.fields.flatMap(({ name, type, indexed, checked, parent }) => [
        ...(indexed && type !== "json" ? [s.index().on(t[name].desc(), t.id)] : []),
        // MySQL allows no check on a column that a foreign key's action can change.
        ...(checked && !parent ? [s.check(`ok ${name}`, s.or(t[name].isNull(), t[name].isNotNull()))] : []),
      ]);
    tables.set(
      model,
      s.table(model.name, { id: s.integer().primaryKey(), ...Object.fromEntries(columns) }, constraints),
    );
  }
  return tables;
}

const renamesOf = (models: Model[]): Rename[] =>
  models.flatMap((model) =>
    [model, ...model.fields]
      .filter(({ name, was }) => was && was !== name)
      .map((one) => ({ table: one === model ? undefined : model.name, from: one.was as string, to: one.name })),
  );

const rowsOf = ({ fields }: Model) =>
  ROWS.map((row) => ({ id: row + 1, ...Object.fromEntries(fields.map(({ name, cells }) => [name, cells[row]])) }));

/** Gives every new table its rows, and every column a value in each of them. */
async function fill(db: s.Database, tables: Map<Model, any>) {
  for (const [model, table] of tables) {
    if (!model.was) await db.insert(table).values(ROWS.map((row) => ({ id: row + 1 })) as never);
  }
  const updates = [...tables].flatMap(([model, table]) => {
    for (const field of model.fields) {
      if (!field.was)
        field.cells = ROWS.map((row) => (field.parent ? ((row + 1) % 3) + 1 : types[field.type]?.value(row)));
      Object.assign(field, { was: field.name, busy: false });
    }
    model.was = model.name;
    return model.fields.length
      ? rowsOf(model).map(({ id, ...row }) =>
          db
            .update(table)
            .set(row as never)
            .where(table.id.eq(id)),
        )
      : [];
  });
  if (updates.length) await db.batch(updates);
}

const small = fc.nat(83);
const history = fc.array(fc.array(fc.tuple(fc.nat(15), small, small, small), { minLength: 4, maxLength: 9 }), {
  minLength: 6,
  maxLength: 6,
});
const seed = Number(process.env.SELVEDGE_SEED ?? 7);
const numRuns = Number(process.env.SELVEDGE_RUNS ?? 6);

eachDatabase((target) => {
  it.each(["generated", "planned from the database"])(
    "follows random changes that are %s, with every surviving row intact",
    async (way) => {
      const db = s.database(target.driver);
      let migrations = 0;
      const property = fc.asyncProperty(history, async (rounds) => {
        await clear(target);
        const folder = project(db);
        const models: Model[] = [];
        let serial = 0;
        for (const round of rounds) {
          for (const change of round) mutate(models, change, `${NAMES[serial % NAMES.length]}${++serial}`);
          const tables = build(models);
          const schema = [...tables.values()];
          const options = { renames: renamesOf(models), allowDestructive: true, vitess: false };
          if (way === "generated") {
            await folder.evolve(schema, options);
            expect(folder.generate(schema)).toBeUndefined();
          } else await applyPlan(db, await planMigration(db, schema, options), options);
          migrations++;
          expect(await drift(db, schema)).toEqual([]);
          for (const [model, table] of tables) {
            expect(await db.select().from(table).orderBy(table.id)).toEqual(model.was ? rowsOf(model) : []);
          }
          await fill(db, tables);
        }
      });
      // Each try costs many round trips, so a failure is reported as it was found.
      await fc.assert(property, { seed, numRuns, endOnFailure: true });
      expect(migrations).toBe(numRuns * 6);
    },
    600_000,
  );
}, allowingCycles);
