import type { Parameter } from "../../contracts/dialect.ts";

export const quoteArrayItem = (item: Parameter): string =>
  item === null ? "NULL" : `"${`${item}`.replace(/["\\]/g, "\\$&")}"`;

export const arrayLiteral = (items: readonly Parameter[]): string => `{${items.map(quoteArrayItem)}}`;
