export type { Fault, InjectedFault } from "./faults.ts";
export { startDatabase } from "./start-database.ts";
export type { DatabaseKind, LocalDatabase, LocalDatabaseOptions } from "./types.ts";
