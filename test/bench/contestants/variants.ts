import type { Variant } from "../harness/bundle.ts";

const rc = { "#connect": "./contestants/drizzle/connect-rc.ts", "drizzle-orm": "drizzle-rc" };
const rcLight = { "drizzle-orm/neon-http": "drizzle-rc/postgres/http/neon", ...rc };

export const selvedge: Variant = { name: "Selvedge", folder: "selvedge" };
export const selvedgeSealed: Variant = { ...selvedge, name: "Selvedge, no generated code", sealed: true };
export const selvedgeFetch: Variant = {
  name: "Selvedge neon/fetch",
  folder: "selvedge",
  swap: { "selvedge/neon": "selvedge/neon/fetch" },
};
export const drizzle: Variant = {
  name: "Drizzle 0.45",
  folder: "drizzle",
  swap: { "#connect": "./contestants/drizzle/connect-stable.ts" },
};
export const drizzleRc: Variant = { name: "Drizzle rc", folder: "drizzle", swap: rc };
export const drizzleJit: Variant = { ...drizzleRc, name: "Drizzle rc jit", jit: true };
export const drizzleLight: Variant = { name: "Drizzle rc light", folder: "drizzle", swap: rcLight };
export const drizzleLightJit: Variant = { ...drizzleLight, name: "Drizzle rc light jit", jit: true };
export const kysely: Variant = { name: "Kysely", folder: "kysely" };
export const floor: Variant = { name: "Floor", folder: "floor" };

export const containers: Variant[] = [
  selvedge,
  ...["awilix", "typed-inject", "tsyringe"].map((name) => ({ name, folder: name })),
  floor,
];
