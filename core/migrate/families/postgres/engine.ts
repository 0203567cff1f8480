import type { Engine } from "../../model/engine.ts";
import { alter } from "./alter.ts";
import { catalogue } from "./catalogue.ts";
import { ddl, grammar } from "./ddl.ts";
import { types } from "./types.ts";

export const postgresEngine: Engine = {
  family: "postgres",
  grammar,
  types,
  ddl,
  catalogue,
  alter,
  sharedNames: "indexes",
  uniqueConstraints: true,
  placesNulls: true,
  namesPrimaryKeys: true,
};
