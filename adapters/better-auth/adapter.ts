import type { BetterAuthOptions } from "better-auth";
import { createAdapterFactory, type DBAdapter } from "better-auth/adapters";
import type { TransactionalDriver } from "../../core/contracts/driver.ts";
import type { Database } from "../../core/database/database.ts";
import { fail } from "../../core/errors.ts";
import { checkOptions } from "../../core/expression/arguments.ts";
import type { Handle } from "../../core/query/handle.ts";
import { isSource, sourceOf } from "../../core/schema/source.ts";
import type { AnyTable } from "../../core/schema/table.types.ts";
import { operations } from "./operations.ts";
import { authSchemaSource } from "./schema-source.ts";

export interface SelvedgeAdapterOptions {
  /** A module or an object of tables. A model's table is the one with its name as its key, or else as its name. */
  readonly tables: Readonly<Record<string, unknown>>;
  /** Whether Better Auth's transactions are real ones. Default: true if the driver has them. */
  readonly transactions?: boolean | undefined;
}

function byModel(tables: SelvedgeAdapterOptions["tables"]): Map<string, AnyTable> {
  const byKey = Object.entries(tables).filter((entry): entry is [string, AnyTable] => isSource(entry[1]));
  return new Map([...byKey.map(([, table]) => [sourceOf(table).name, table] as const), ...byKey]);
}

/**
 * Lets Better Auth keep its data in a database or a request handle.
 *
 * @example
 * const auth = betterAuth({ database: selvedgeAdapter(db, { tables }), emailAndPassword: { enabled: true } });
 */
export function selvedgeAdapter(db: Handle, options: SelvedgeAdapterOptions): (auth: BetterAuthOptions) => DBAdapter {
  checkOptions(options, ["tables", "transactions"], { schema: "tables" });
  if (typeof db?.select !== "function" || !options?.tables) {
    fail("CONFIGURATION", "selvedgeAdapter() takes a database or a request handle, and { tables }.");
  }
  const tables = byModel(options.tables);
  const root = db as Database<TransactionalDriver>;
  const { transactions = !!root.driver?.begin } = options;

  function adapterOn(handle: Handle, auth: BetterAuthOptions): DBAdapter {
    const adapter = createAdapterFactory({
      adapter: operations(handle, tables),
      config: {
        adapterId: "selvedge",
        adapterName: "Selvedge",
        supportsJSON: true,
        supportsArrays: true,
        transaction: transactions && handle === db && ((work) => root.transaction((tx) => work(adapterOn(tx, auth)))),
      },
    })(auth);
    adapter.createSchema = async (_, path = "auth-schema.ts") => ({
      code: authSchemaSource(auth),
      path,
      overwrite: true,
    });
    return adapter;
  }
  return (auth) => adapterOn(db, auth);
}
