export type { Fault, InjectedFault } from "./faults.ts";
export { assertNoScan, type ScanOptions } from "./no-scan.ts";
export { startDatabase } from "./start-database.ts";
export type { DatabaseKind, LocalDatabase, LocalDatabaseOptions } from "./types.ts";
