import type { Statement } from "../../core/contracts/dialect.ts";

// A server can be set to round floats to 15 digits, or to write dates and bytes in other forms. The settings are made
// for one transaction at a time, because a pooler neither keeps a session's nor passes on those of the start-up.

/** What a driver's connections have in common. */
export interface Server {
  /** Whether its own settings give exact values in the usual forms. Unknown until the first query. */
  exact?: boolean;
}

/** Its first cell says whether it was needless. */
export const SET_FORMS: Statement = {
  sql: `select current_setting('extra_float_digits')::int > 0 and current_setting('datestyle') like 'ISO%' and current_setting('bytea_output') = 'hex', set_config('extra_float_digits', '3', true), set_config('datestyle', 'ISO', true), set_config('bytea_output', 'hex', true)`,
  params: [],
};

const GIVES_VALUES =
  /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(\(|(select|with|insert|update|delete|merge|values|table|fetch)\b)/i;

/** Where `SET_FORMS` goes among these, or -1. Not first, since BEGIN and VACUUM take no query before them. */
export const placeOfForms = (statements: readonly Statement[], { exact }: Server): number =>
  exact ? -1 : statements.findIndex(({ sql }) => GIVES_VALUES.test(sql));
