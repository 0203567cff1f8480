export { type ActiveRecord, type ActiveRecords, activeRecords, type RecordMethods } from "./active-record.ts";
export { filterSpec } from "./filter.ts";
export { type Repository, repository } from "./repository.ts";
export type { Criteria, Filter, Key, Listing, RepositoryOptions, UniqueKey } from "./repository.types.ts";
