export type * from "./database/driver.ts";
export type * from "./dialect/dialect.ts";
export { mysql } from "./dialect/mysql.ts";
export { postgres } from "./dialect/postgres.ts";
export { sqlite } from "./dialect/sqlite.ts";
export { type ErrorCode, type ErrorDetails, SelvedgeError } from "./errors.ts";
