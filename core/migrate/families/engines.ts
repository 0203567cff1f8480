import type { Family } from "../../contracts/dialect.ts";
import type { Engine } from "../model/engine.ts";
import { mysqlEngine } from "./mysql/engine.ts";
import { postgresEngine } from "./postgres/engine.ts";
import { sqliteEngine } from "./sqlite/engine.ts";

export const ENGINES: Record<Family, Engine> = { sqlite: sqliteEngine, postgres: postgresEngine, mysql: mysqlEngine };
