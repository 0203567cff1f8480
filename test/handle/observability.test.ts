import { AsyncLocalStorage } from "node:async_hooks";
import { type Context, context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import * as s from "selvedge";
import { tracing } from "selvedge/opentelemetry";
import { expect, it, onTestFinished, vi } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, codeOf, entries, failure, ids, setBalance, watched } from "./support.ts";

function recorder() {
  const lines: [level: string, line: string][] = [];
  const at = (level: string) => (line: string) => void lines.push([level, line]);
  const log = { info: at("info"), warn: at("warn"), error: at("error") };
  return { log, lines, records: () => lines.map(([level, line]) => ({ level, ...JSON.parse(line) })) };
}

function silence(method: "warn" | "error") {
  const spy = vi.spyOn(console, method).mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const duplicate = (db: s.Handle) => db.insert(accounts).values({ id: 1, balance: 424242 });

t.withAccounts((target) => {
  const open = (...hooks: s.Hook[]) => s.database(target.driver as s.TransactionalDriver, { hooks });

  it("tells hooks about a query before and after it", async () => {
    const [shared, own] = [0, 1].map(() => ({ before: vi.fn(), after: vi.fn() }));
    const request = open(shared!).forRequest({ metadata: { id: "r1" }, hooks: [own!] });
    const query = request.select().from(accounts).where(accounts.id.gt(7)).options({ name: "rich" });
    const answer = query.then();
    expect([shared!.before.mock.calls.length, shared!.after.mock.calls.length]).toEqual([1, 0]);
    await answer;
    const { sql } = query.toSQL(target.driver.dialect);
    const event = { operation: "select", name: "rich", sql, tables: ["accounts"], metadata: { id: "r1" } };
    for (const hook of [shared!, own!]) {
      expect(hook.after.mock.calls).toEqual([
        [
          expect.objectContaining(event),
          { duration: expect.any(Number), rows: 3, ...(target.inWorkerd && { rowsRead: 3, rowsWritten: 0 }) },
        ],
      ]);
      expect(hook.after.mock.calls[0]![0]).toBe(hook.before.mock.calls[0]![0]);
    }
    const error = await failure(duplicate(request));
    expect(own!.after.mock.lastCall).toMatchObject([{ operation: "insert" }, { rows: 0, error }]);
  });

  it("counts the rows of writes, batches and raw SQL, in transactions too", async () => {
    const seen: unknown[] = [];
    const db = open({ after: ({ operation }, { rows }) => void seen.push([operation, rows]) });
    await db.insert(entries).values(Array.from({ length: 300 }, (_, id) => ({ id, accountId: 1 })));
    await db.update(accounts).set({ balance: 1 }).where(accounts.id.lt(4)).returning();
    await db.batch([setBalance(db, 1, 5).expectRows(1), db.select().from(accounts), balanceOf(db, 1)]);
    const raw = (handle: s.Handle) => handle.execute(s.sql`delete from entries where id < 7`);
    await (target.transactions ? db.transaction(raw) : raw(db));
    expect(seen).toEqual([
      ["insert", 300],
      ["update", 3],
      ["batch", 12],
      ["raw", 7],
    ]);
  });

  it("is not disturbed by a hook that fails", async () => {
    const reported = silence("error");
    const after = vi.fn();
    expect(await balanceOf(open({ before: () => JSON.parse(""), after: () => Promise.reject() }, { after }), 1)).toBe(
      100,
    );
    await vi.waitFor(() => expect([reported.mock.calls.length, after.mock.calls.length]).toEqual([2, 1]));
  });

  it("logs failed and slow queries, and values only when asked", async () => {
    const { log, lines, records } = recorder();
    await balanceOf(open(s.queryLogger({ log, slow: 1e9 })), 1);
    await failure(duplicate(open(s.queryLogger({ log, slow: 1e9 }))));
    await setBalance(open(s.queryLogger({ log, slow: 0 })), 1, 424242);
    await balanceOf(open(s.queryLogger({ log, slow: 1e9, all: true })), 1);
    expect(records()).toMatchObject([
      { level: "error", message: "Query failed", operation: "insert", code: "UNIQUE_VIOLATION" },
      { level: "warn", message: "Slow query", rows: 1, duration: expect.any(Number) },
      { level: "info", message: "Query", sql: expect.stringMatching(/^select /) },
    ]);
    expect(lines.join()).not.toContain("424242");
    await setBalance(open(s.queryLogger({ log, all: true, values: true })), 1, 424242);
    expect(`${records()[3].values}`).toBe("424242,1");
  });

  it("keeps users' text on one line", async () => {
    const { log, lines, records } = recorder();
    const text = 'a\n\r\u001b[2J\u0085\u2028\u2029\u202e"%s';
    const request = open(s.queryLogger({ log, all: true, values: true })).forRequest({
      metadata: { path: text, n: 1n },
    });
    await request.execute(s.sql`select\n${text} as a, ${"x".repeat(9000)} as b`).options({ name: text });
    expect(lines[0]![1]).toMatch(/^[ -~]{1,3000}$/);
    expect(records()[0]).toMatchObject({
      name: text,
      metadata: { path: text, n: "1" },
      values: [[text, expect.any(String)]],
    });
  });

  it("warns once of a statement that one request runs in a loop", async () => {
    const { log, records } = recorder();
    const db = open(s.nPlusOneWarning({ log }));
    for (const id of ids) await Promise.all([balanceOf(db, id), balanceOf(db.forRequest(), id)]);
    expect(records()).toEqual([]);
    const request = db.forRequest({ metadata: { id: "r1" } });
    for (const id of ids) await balanceOf(request, id);
    expect(records()).toMatchObject([{ message: expect.stringContaining("N+1"), metadata: { id: "r1" } }]);
    const together = db.forRequest();
    await Promise.all(ids.map((id) => balanceOf(together, id)));
    expect(records()).toHaveLength(target.batches ? 1 : 2);
  });

  it.each([
    [s.defaultPreset, 3, 1, true],
    [s.productionPreset, 4, 1, false],
    [s.testPreset, 1, 0, true],
  ])("has a preset: %o", async (preset, tries, errorLines, warnsOfLoops) => {
    const [errors, warnings, after] = [silence("error"), silence("warn"), vi.fn()];
    const options = preset({ hooks: [{ after }], retry: { delay: 1 } });
    const { driver, calls } = watched(target.driver, () => Promise.reject(new s.SelvedgeError("NETWORK", "")));
    expect(await codeOf(balanceOf(s.database(driver, options), 1))).toBe("NETWORK");
    expect([calls.length, errors.mock.calls.length, after.mock.calls.length]).toEqual([tries, errorLines, 1]);
    const request = s.database(target.driver, options).forRequest();
    for (const id of ids) await balanceOf(request, id);
    expect(warnings.mock.calls.join().includes("N+1")).toBe(warnsOfLoops);
  });

  it("makes OpenTelemetry spans under each caller's own, with no value in them", async () => {
    const exporter = new InMemorySpanExporter();
    const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
    const storage = new AsyncLocalStorage<Context>();
    const manager: any = {
      active: () => storage.getStore() ?? ROOT_CONTEXT,
      with: (active: Context, work: any, self: unknown, ...args: unknown[]) =>
        storage.run(active, () => work.apply(self, args)),
      disable() {},
    };
    context.setGlobalContextManager(manager);
    trace.setGlobalTracerProvider(provider);
    onTestFinished(() => {
      context.disable();
      trace.disable();
    });
    const request = open(tracing({ attributes: ({ metadata }) => ({ "request.id": `${metadata.id}` }) })).forRequest({
      metadata: { id: "r1" },
    });
    const under = (query: PromiseLike<unknown>) =>
      trace.getTracer("app").startActiveSpan("handler", async (span) => {
        await query;
        return span.spanContext().spanId;
      });
    const parents = await Promise.all([
      under(balanceOf(request, 1)),
      under(balanceOf(request, 2).options({ name: "second" })),
    ]);
    await failure(duplicate(open(tracing({ tracer: provider.getTracer("own"), sql: false }))));
    await provider.forceFlush();
    const spans = ["SELECT accounts", "second", "INSERT accounts"].map(
      (name) => exporter.getFinishedSpans().find((span) => span.name === name)!,
    );
    expect(spans.map((span) => span.parentSpanContext?.spanId)).toEqual([...parents, undefined]);
    expect(spans[0]!.kind).toBe(SpanKind.CLIENT);
    expect(spans[0]!.attributes).toEqual({
      "db.system.name": { sqlite: "sqlite", postgres: "postgresql", mysql: "mysql" }[target.family],
      "db.operation.name": "SELECT",
      "db.collection.name": "accounts",
      "db.query.summary": "SELECT accounts",
      "db.query.text": expect.stringMatching(/^select /),
      "db.response.returned_rows": 1,
      ...(target.inWorkerd && { "selvedge.rows_read": 1, "selvedge.rows_written": 0 }),
      "request.id": "r1",
    });
    const { status, attributes, events, instrumentationScope } = spans[2]!;
    expect([status.code, attributes["error.type"], instrumentationScope.name]).toEqual([
      SpanStatusCode.ERROR,
      "UNIQUE_VIOLATION",
      "own",
    ]);
    expect(JSON.stringify([status, attributes, events])).not.toMatch(/424242|db.query.text/);
  });
});
