import { type Dialect, database, sqlite } from "selvedge";
import { template } from "selvedge/template";
import { expect } from "vitest";

const unreachable = () => Promise.reject(new Error("These tests compile only."));

/** What a template would send. */
export function compile(text: string, values?: object, dialect: Dialect = sqlite, options: object = {}) {
  const db = database({ name: "offline", dialect, limits: {}, execute: unreachable, batch: unreachable });
  return template(text, options).list(db, values).toSQL(dialect);
}

export const refusal = (code: string, words = "") =>
  expect.objectContaining({ code, message: expect.stringContaining(words) });
