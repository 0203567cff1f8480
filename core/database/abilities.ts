import type { Driver } from "../contracts/driver.ts";

// A driver that was written before it could state an ability keeps what used to be assumed of it.

export const batchesByName = (driver: Driver): boolean => driver.batchesByName ?? driver.name === "d1";

export const beginsLazily = (driver: Driver): boolean => driver.beginsLazily ?? driver.dialect.family === "sqlite";
