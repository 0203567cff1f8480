import { readFileSync } from "node:fs";
import { database, integer, sql, tenant, text } from "selvedge";
import { template, templates } from "selvedge/template";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { books, ids, stocked } from "./books.ts";

const searchText = readFileSync(new URL("sql/search-books.sql", import.meta.url), "utf8");
const found = { id: integer().notNull(), title: text().notNull(), note: text() };
const search = template(searchText, { rows: found, readOnly: true });
const counted = { rows: { n: integer().notNull() } };
const note = "café; -- :not /* a */'parameter'";

eachDatabase((target) => {
  let db: Awaited<ReturnType<typeof stocked>>;
  beforeEach(async () => {
    db = await stocked(target);
  });

  describe("two-way SQL", () => {
    it("runs unchanged, as a console would run it", async () => {
      const { rows } = await db.execute(sql.raw(searchText), { rows: found });
      expect(rows).toEqual([{ id: 1, title: "Emma", note }]);
    });

    it("keeps the filters that have values, in one round trip", async () => {
      const before = target.requests;
      expect(await search.list(db, { title: "Walden" })).toEqual([{ id: 3, title: "Walden", note }]);
      expect(target.requests - before).toBe(1);
      expect(ids(await search.list(db))).toEqual([1, 2, 3]);
      expect(ids(await search.list(db, { ids: [2, 3] }))).toEqual([2, 3]);
      expect(ids(await search.list(db, { ids: [], minPages: 100 }))).toEqual([1, 2]);
      expect(ids(await search.list(db, { ids: [2, 3], minPages: 100, title: null }))).toEqual([2]);
    });

    it.each([
      ["a BOM", `\uFEFF${searchText}`],
      ["CRLF", searchText.replaceAll("\n", "\r\n")],
      ["both", `\uFEFF${searchText.replaceAll("\n", "\r\n")}`],
      ["CR", searchText.replaceAll("\n", "\r")],
    ])("gives the same SQL and rows when saved with %s", async (_, saved) => {
      const values = { ids: [1, 3], minPages: 100 };
      const query = template(saved, { rows: found }).list(db, values);
      expect(query.toSQL(target.driver.dialect)).toEqual(search.list(db, values).toSQL(target.driver.dialect));
      expect(await query).toEqual([{ id: 1, title: "Emma", note }]);
    });

    it("sets only what is given, by dotted paths", async () => {
      const edit = template(`update books /*%set */ set
        /*%if present(book.title) */ title = /* book.title */'x', /*%end */
        /*%if present(book.pages) */ pages = /* book.pages */-1, /*%end */
        /*%end */ where id = /* book.id */0`);
      expect(await edit.exec(db, { book: { id: 2, title: "Dubliners" } })).toEqual({ rowCount: 1 });
      expect(await edit.exec(db, { book: { id: 9, title: "None", pages: 1 } })).toEqual({ rowCount: 0 });
      const stored = db.select({ title: books.title, pages: books.pages }).from(books).where(books.id.eq(2));
      expect(await stored).toEqual([{ title: "Dubliners", pages: 730 }]);
    });

    it("sends nothing when the where of a delete vanishes", async () => {
      const remove = template("delete from books /*%where */ /*%if present(id) */ id = :id /*%end */ /*%end */");
      const before = target.requests;
      await expect(async () => remove.exec(db, {})).rejects.toMatchObject({ code: "INVALID_QUERY" });
      expect(target.requests).toBe(before);
      expect(await remove.exec(db, { id: 1 })).toEqual({ rowCount: 1 });
    });
  });

  describe("lists", () => {
    it.each(["in (/* ids */(1, 2))", "in /* ids */(1, 2)", "in (:ids)", "IN(:ids)"])("expands %s", async (form) => {
      const among = template(`select id from books where id ${form} order by id`);
      const others = template(`select id from books where id not ${form} order by id`);
      expect(ids(await among.list(db, { ids: [3, 1] }))).toEqual([1, 3]);
      expect(ids(await others.list(db, { ids: [3, 1] }))).toEqual([2]);
      expect(ids(await among.list(db, { ids: [] }))).toEqual([]);
      expect(ids(await others.list(db, { ids: [] }))).toEqual([1, 2, 3]);
    });

    it("takes 10,000 items", async () => {
      const many = Array.from({ length: 10_000 }, (_, i) => i + 2);
      const both = template("select id from books where id in (:ids) and title not in (:titles) order by id");
      expect(ids(await both.list(db, { ids: many, titles: [...many.map(String), "Walden"] }))).toEqual([2]);
    });
  });

  describe("values", () => {
    const row = {
      id: 7,
      title: "a'b\\",
      pages: 3,
      body: null,
      price: "12345678.90",
      sold: 9007199254740991n,
      inPrint: false,
      cover: new Uint8Array([0, 255, 128]),
      tags: ["[0]"],
      code: "0191b1a0-0000-7000-8000-000000000001",
      publishedAt: new Date("2026-03-04T05:06:07.089Z"),
    };
    const add = `insert into books (id, title, pages, body, price, sold, in_print, cover, tags, code, published_at)
      values (:id, :title, :pages, :body, :price, :sold, :inPrint, :cover, :tags, :code, :publishedAt)`;

    it("writes and reads every type as the builder does", async () => {
      await template(add, { params: { ...books } }).exec(db, row);
      expect(await db.select().from(books).where(books.id.eq(7))).toEqual([row]);
      expect(await template("select * from books where id = 7", { rows: books }).one(db)).toEqual(row);
    });

    it.each(["title", "price", "sold", "inPrint", "cover", "code", "publishedAt"] as const)(
      "finds a row by its %s, declared or not, alone or in a list",
      async (key) => {
        await db.insert(books).values(row);
        const column = books[key];
        const text = `select id from books where ${column.name} = :one and ${column.name} in (:few) and ${column.name} in (:many)`;
        const values: any = { one: row[key], few: [row[key]], many: Array(20).fill(row[key]) };
        const params = { one: column, few: [column], many: [column] } as const;
        expect(ids(await template(text, { params }).list(db, values))).toEqual([7]);
        expect(ids(await template(text).list(db, values))).toEqual([7]);
      },
    );

    it("keeps a value apart from the text around it", async () => {
      const tight = template("select 1-/* n */1 as n from books order by/**/id limit/* rows */5", counted);
      expect(await tight.list(db, { n: -5, rows: 1 })).toEqual([{ n: 6 }]);
    });

    it("tests a parameter for null", async () => {
      const text = "select id from books where (:title is null or title = :title) order by id";
      for (const one of [template(text), template(text, { params: { title: books.body } })]) {
        expect(ids(await one.list(db, { title: "Emma" }))).toEqual([1]);
        expect(ids(await one.list(db, { title: null }))).toEqual([1, 2, 3]);
      }
    });

    it("reads this database's own quotes and comments", async () => {
      const [own, expected] = {
        sqlite: ["select ':a\\' || :a as [v], 1 as [:b], 2 as `:c'`", ":a\\x"],
        postgres: [
          "select $q$ $$ ':b $q$ || e'\\':c' || :a::text || (array['y', 'z'])[1:id]::text /* /* :d */ :e */ as v from books where id = 1",
          " $$ ':b ':cx{y}",
        ],
        mysql: ["select concat(\":b'\", :a) as v, 1 as `:c'` # :d'", ":b'x"],
      }[target.family] as [string, string];
      expect(await template(own, { rows: { v: text() } }).scalar(db, { a: "x" })).toBe(expected);
    });

    it("keeps line breaks and spaces inside a literal", async () => {
      expect(await template("select 'a \r\n\t b' as v").scalar(db)).toBe("a \r\n\t b");
    });

    it("takes its values when it is called, not when it runs", async () => {
      const values = { ids: [1] };
      const query = search.list(db, values);
      values.ids.push(2);
      expect(ids(await query)).toEqual([1]);
    });
  });

  describe("ways to run", () => {
    const statements = templates({
      longer: { sql: "select id from books where pages > :pages", rows: { id: integer() }, readOnly: true },
      total: { sql: "select count(*) as n from books", ...counted, readOnly: true },
      add: "insert into books (id, title, pages) values (:id, 'New', 1)",
    });
    const { longer, total, add } = statements;

    it("gives one row, an optional row or a scalar, or says why not", async () => {
      expect(await longer.one(db, { pages: 500 })).toEqual({ id: 2 });
      expect(await longer.optional(db, { pages: 500 })).toEqual({ id: 2 });
      expect(await longer.optional(db, { pages: 900 })).toBeUndefined();
      expect(await total.scalar(db)).toBe(3);
      const none = { code: "NOT_FOUND", message: expect.stringContaining('"longer"') };
      await expect(longer.one(db, { pages: 900 })).rejects.toMatchObject(none);
      await expect(longer.scalar(db, { pages: 900 })).rejects.toMatchObject(none);
      await expect(longer.one(db, { pages: 0 })).rejects.toMatchObject({ code: "TOO_MANY_ROWS" });
      await expect(longer.optional(db, { pages: 0 })).rejects.toMatchObject({ code: "TOO_MANY_ROWS" });
      await expect(template("select 1 as a, 2 as b").scalar(db)).rejects.toMatchObject({ code: "INVALID_QUERY" });
    });

    it("tells hooks its name", async () => {
      const names: unknown[] = [];
      const watched = database(target.driver, { hooks: [{ before: ({ name }) => void names.push(name) }] });
      await total.scalar(watched);
      await total.scalar(watched).options({ name: "renamed" });
      expect(names).toEqual(["total", "renamed"]);
    });

    it("goes in an atomic batch", async () => {
      expect(await db.batch([add.exec(db, { id: 4 }), total.scalar(db)])).toEqual([{ rowCount: 1 }, 4]);
      const clash = db.batch([add.exec(db, { id: 5 }), add.exec(db, { id: 1 })]);
      await expect(clash).rejects.toMatchObject({ code: "UNIQUE_VIOLATION" });
      expect(await total.scalar(db)).toBe(4);
    });

    it("rolls back with its transaction, where there are transactions", async () => {
      const work = db.transaction(async (tx) => {
        await add.exec(tx, { id: 4 });
        throw new Error(`saw ${await total.scalar(tx)}`);
      });
      await expect(work).rejects.toMatchObject(target.transactions ? { message: "saw 4" } : { code: "UNSUPPORTED" });
      expect(await total.scalar(db)).toBe(3);
    });

    it("passes row filters only when told to", async () => {
      await using request = db.forRequest({ filters: [tenant(books.pages, 90)] });
      await expect(total.scalar(request)).rejects.toMatchObject({ code: "FILTER_VIOLATION" });
      expect(await total.unfiltered().scalar(request)).toBe(3);
      await expect(total.scalar(request)).rejects.toMatchObject({ code: "FILTER_VIOLATION" });
    });
  });
});
