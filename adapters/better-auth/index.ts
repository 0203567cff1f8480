export { type SelvedgeAdapterOptions, selvedgeAdapter } from "./adapter.ts";
export { authSchemaSource } from "./schema-source.ts";
