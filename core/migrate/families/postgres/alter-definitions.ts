import { postgres } from "../../../dialects/postgres/dialect.ts";
import type { Changes } from "../../model/changes.ts";
import { membersOfEnum, replaceDefinitions, wordFor, wordsIn } from "../../model/definitions.ts";
import type { DefinitionSnapshot } from "../../model/snapshot.ts";
import { ddl, grammar } from "./ddl.ts";

const FOUNDATION = /^(schema|extension|collation|enum|type|domain|sequence)$/;
const ROUTINE = /^(function|procedure|aggregate)$/;

/** The words for the routines that a table or a type names, and that must therefore come before the tables. */
function earlyRoutines({ created, dropped, tables, definitions }: Changes): Set<string> {
  const all = [...created, ...dropped, ...tables.flatMap(({ before, after }) => [before, after])];
  const routines = definitions.all.filter(({ kind }) => ROUTINE.test(kind));
  const early = new Set<string>();
  if (!routines.length) return early;
  const texts = [
    ...all.flatMap((table) => ddl.createTable(table)),
    ...definitions.all.filter(({ kind }) => FOUNDATION.test(kind)).map(({ sql }) => sql),
  ];
  for (const text of texts) {
    const words = wordsIn(text, grammar);
    for (const { name, sql } of routines) {
      // One that gives a table's rows only shares a name with what was meant.
      if (!words.has(wordFor(name)) || early.has(name) || /\breturns\s+(setof|trigger)\b/i.test(sql)) continue;
      early.add(name);
      texts.push(sql);
    }
  }
  return early;
}

/** From the last to the first, so that the value that each goes before is there. */
function addValues(before: DefinitionSnapshot, after: DefinitionSnapshot): string[] {
  const [old, members] = [membersOfEnum(before, grammar), membersOfEnum(after, grammar)];
  return members
    .flatMap((member, i) => {
      const next = members[i + 1];
      const place = next === undefined ? "" : ` before ${postgres.literal(next)}`;
      return old.includes(member)
        ? []
        : `alter type ${ddl.table(after.name)} add value if not exists ${postgres.literal(member)}${place}`;
    })
    .reverse();
}

/** What goes before the changes to tables, and what after. */
export function planDefinitions(changes: Changes): { first: string[]; last: string[] } {
  const { definitions } = changes;
  const routines = earlyRoutines(changes);
  const isEarly = ({ kind, name }: DefinitionSnapshot): boolean =>
    FOUNDATION.test(kind) || (ROUTINE.test(kind) && routines.has(name));
  const enums = definitions.changed.filter(({ after }) => after.kind === "enum");
  // Replaced where it is, a routine keeps its privileges and all that rests on it.
  const replaced = definitions.changed.filter(({ after }) => ROUTINE.test(after.kind));
  const added = [
    ...definitions.added,
    ...replaced.map(({ after }) => ({
      ...after,
      sql: after.sql.replace(/^create(\s+or\s+replace)?/i, "create or replace"),
    })),
  ];
  const changed = definitions.changed.filter((pair) => !enums.includes(pair) && !replaced.includes(pair));
  const rest = { ...changes, definitions: { ...definitions, added, changed } };
  const [early, late] = [replaceDefinitions(rest, isEarly), replaceDefinitions(rest, (one) => !isEarly(one))];
  // A routine's body may name a table or a view that comes after it.
  const unchecked = added.some(({ kind }) => ROUTINE.test(kind)) ? ["set local check_function_bodies = off"] : [];
  return {
    first: [
      ...enums.flatMap(({ before, after }) => addValues(before, after)),
      ...unchecked,
      ...late.drop,
      ...early.create,
    ],
    last: [...late.create, ...early.drop],
  };
}
