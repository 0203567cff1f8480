import type { BetterAuthOptions } from "better-auth";
import { admin, jwt, organization, twoFactor } from "better-auth/plugins";
import { database } from "selvedge";
import { authSchemaSource, selvedgeAdapter } from "selvedge/better-auth";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { tablesFor } from "./tables.ts";

const options: BetterAuthOptions = {
  plugins: [admin(), jwt(), organization({ teams: { enabled: true } }), twoFactor()],
  rateLimit: { storage: "database" },
  user: { modelName: "app users", additionalFields: { "odd-name": { type: "string", defaultValue: 'a"\n`b' } } },
};

eachDatabase((target) => {
  const open = (tables: Record<string, unknown> = tablesFor(options)) =>
    selvedgeAdapter(database(target.driver), { tables })(options);
  beforeAll(() => autoMigrate(database(target.driver), Object.values(tablesFor(options))).then(() => {}));

  it("writes tables for plugins and for any name", async () => {
    const user = await open().create({ model: "user", data: { name: "Ada", email: "ada@example.com" } });
    expect(user).toMatchObject({ "odd-name": 'a"\n`b', banned: false, twoFactorEnabled: false });
    expect(await open().createSchema?.(options)).toMatchObject({ code: authSchemaSource(options) });
  });

  it("gives a token to one of those that race for it, and takes one row at a time", async () => {
    const adapter = open();
    const where = [{ field: "identifier", value: "once" }];
    const data = { identifier: "once", value: "v", expiresAt: new Date() };
    const consume = () => adapter.consumeOne({ model: "verification", where });
    for (const _ of [1, 2]) await adapter.create({ model: "verification", data });
    expect(await consume()).toMatchObject(data);
    expect(await adapter.count({ model: "verification", where })).toBe(1);
    expect((await Promise.all([consume(), consume(), consume()])).filter(Boolean)).toHaveLength(1);
  });

  it.each(["eq", "starts_with"] as const)("never counts past a guard, with a row found by %s", async (operator) => {
    const adapter = open();
    await adapter.create({ model: "rateLimit", data: { key: operator, count: 0 } });
    const where = [
      { field: "key", operator, value: operator },
      { field: "count", operator: "lt" as const, value: 2 },
    ];
    const hit = () => adapter.incrementOne<{ count: number }>({ model: "rateLimit", where, increment: { count: 1 } });
    const counts = (await Promise.all([hit(), hit(), hit(), hit()])).flatMap((row) => row?.count ?? []);
    expect(counts.sort()).toEqual([1, 2]);
  });

  it("has transactions exactly where the driver does", () => {
    expect(!!open().options?.adapterConfig.transaction).toBe(target.transactions);
  });

  it("names what the tables lack", async () => {
    const where = [{ field: "activeOrganizationId", value: "1" }];
    await expect(open({}).count({ model: "session" })).rejects.toThrow(/needs a table "session"/);
    await expect(open(tablesFor({})).count({ model: "session", where })).rejects.toThrow(/"activeOrganizationId"/);
  });
});
