import { each, type Spelling, selvedgeSpelling } from "../../budgets/type-cost.ts";

/** The tables whose query is the nested read. Only they get a relation, as in Selvedge's program. */
const eachChild = (tables: number, text: (n: number) => string) => each(tables, (n) => (n % 5 === 4 ? text(n) : ""));

function drizzle(name: string, connect: (tables: number) => string): Spelling {
  return {
    header: (tables) => `import { desc, eq } from "${name}";
      import { drizzle } from "${name}/neon-http";
      import { boolean, integer, pgTable, text, timestamp, varchar } from "${name}/pg-core";
      ${each(
        tables,
        (n) => `const t${n} = pgTable("t${n}", {
          id: integer().primaryKey().generatedByDefaultAsIdentity(), parentId: integer().notNull(),
          name: varchar({ length: 80 }).notNull(), note: text(), active: boolean().notNull().default(true),
          createdAt: timestamp().notNull().defaultNow(), own${n}: integer() });`,
      )}
      const tables = { ${each(tables, (n) => `t${n},`)} };
      ${connect(tables)}`,
    queries: (n, p) => [
      `db.select().from(t${n}).where(eq(t${n}.id, 1)).orderBy(desc(t${n}.name)).limit(10)`,
      `db.select({ id: t${n}.id, parent: t${p}.name }).from(t${n}).leftJoin(t${p}, eq(t${p}.id, t${n}.parentId))`,
      `db.insert(t${n}).values({ parentId: 1, name: "a" }).returning()`,
      `db.update(t${n}).set({ name: "b" }).where(eq(t${n}.id, 1)).returning({ id: t${n}.id })`,
      `db.query.t${p}.findMany({ with: { children: true } })`,
    ],
  };
}

const stable = drizzle(
  "drizzle-orm",
  (tables) => `import { relations } from "drizzle-orm";
    const db = drizzle("", { schema: { ...tables, ${eachChild(
      tables,
      (n) => `down${n}: relations(t${n - 1}, ({ many }) => ({ children: many(t${n}) })),
        up${n}: relations(t${n}, ({ one }) => ({
          parent: one(t${n - 1}, { fields: [t${n}.parentId], references: [t${n - 1}.id] }) })),`,
    )} } });`,
);

const candidate = drizzle(
  "drizzle-rc",
  (tables) => `import { defineRelations } from "drizzle-rc";
    const relations = defineRelations(tables, (r) => ({ ${eachChild(
      tables,
      (n) => `t${n - 1}: { children: r.many.t${n}({ from: r.t${n - 1}.id, to: r.t${n}.parentId }) },`,
    )} }));
    const db = drizzle("", { relations });`,
);

const kysely: Spelling = {
  header: (tables) => `import type { Generated, Kysely } from "kysely";
    import { jsonArrayFrom } from "kysely/helpers/postgres";
    interface Tables { ${each(
      tables,
      (n) => `t${n}: { id: Generated<number>; parentId: number; name: string; note: string | null;
        active: Generated<boolean>; createdAt: Generated<Date>; own${n}: number | null };`,
    )} }
    declare const db: Kysely<Tables>;`,
  queries: (n, p) => [
    `db.selectFrom("t${n}").selectAll().where("id", "=", 1).orderBy("name", "desc").limit(10).execute()`,
    `db.selectFrom("t${n}").leftJoin("t${p}", "t${p}.id", "t${n}.parentId")
      .select(["t${n}.id", "t${p}.name as parent"]).execute()`,
    `db.insertInto("t${n}").values({ parentId: 1, name: "a" }).returningAll().execute()`,
    `db.updateTable("t${n}").set({ name: "b" }).where("id", "=", 1).returning("id").execute()`,
    `db.selectFrom("t${p}").selectAll().select((eb) => jsonArrayFrom(
      eb.selectFrom("t${n}").selectAll("t${n}").whereRef("t${n}.parentId", "=", "t${p}.id")).as("children")).execute()`,
  ],
};

const byHand: Spelling = {
  header: (tables) => `declare function query<Row>(sql: string): Promise<Row[]>;
    ${each(
      tables,
      (n) => `interface T${n} { id: number; parentId: number; name: string; note: string | null; active: boolean;
        createdAt: Date; own${n}: number | null }`,
    )}`,
  queries: (n, p) => [
    `query<T${n}>("")`,
    `query<{ id: number; parent: string | null }>("")`,
    `query<T${n}>("")`,
    `query<{ id: number }>("")`,
    `query<T${p} & { children: T${n}[] }>("")`,
  ],
};

export const spellings = [
  { name: "Selvedge", spelling: selvedgeSpelling },
  { name: "Drizzle 0.45", spelling: stable },
  { name: "Drizzle rc", spelling: candidate },
  { name: "Kysely", spelling: kysely },
  { name: "Floor", spelling: byHand },
];
