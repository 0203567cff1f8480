import { postgres } from "../../../dialects/postgres/dialect.ts";
import { quoteText } from "../../../text.ts";
import { type Changes, type Guard, show } from "../../model/changes.ts";
import type { Work } from "../../model/in-place.ts";
import { oldName } from "../../model/renames.ts";
import { ddl } from "./ddl.ts";

export function block(body: string): string {
  let tag = "$$";
  while (body.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `do ${tag} ${body} ${tag}`;
}

/** Fails as on SQLite: as a check whose name is the message. */
export function raise({ rows, message }: Guard): string {
  const name = quoteText(message.replace(/["\\]/g, ""));
  return block(
    `begin\n  if exists (select 1 ${rows}) then\n    raise check_violation using constraint = ${name}, message = ${name};\n  end if;\nend`,
  );
}

const REMEDY =
  "that this migration would lose. Declare it, as selvedge pull does, and record that with selvedge generate --custom";

/** Finds what the database has and the plan does not know of, where the plan would not keep it. */
export function catalogueGuards({ live, renames, definitions }: Changes, tables: readonly Work[]): Guard[] {
  const { literal } = postgres;
  const views = [...definitions.remade, ...definitions.changed.map(({ before }) => before)].filter(({ kind }) =>
    kind.endsWith("view"),
  );
  const granted = views.map(({ name }) => ({
    rows: `from pg_class where oid = to_regclass(${literal(ddl.table(name))}) and (relacl is not null or pg_get_userbyid(relowner) <> current_user)`,
    message: `${show(name)} must be made again, and would lose its owner or privileges. Grant them at the end of the migration, and remove this guard`,
  }));
  const unknown = (live ? [] : tables).flatMap(({ before, changedColumns, recomputed }) => {
    const column = (name: string): string =>
      `from pg_attribute a where a.attrelid = to_regclass(${literal(ddl.table(oldName(renames, undefined, before.name)))}) and a.attname = ${literal(oldName(renames, before.name, name))}`;
    const collations = changedColumns
      .filter(
        (one) =>
          one.aspects.includes("type") &&
          !one.before.ownCollation &&
          one.before.collation &&
          one.before.collation === one.after.collation,
      )
      .map(({ after }) => ({
        rows: `${column(after.name)} and a.attcollation not in (0, ${literal(ddl.quote(after.collation))}::regcollation)`,
        message: `${show(before.name, after.name)} has a collation ${REMEDY}`,
      }));
    const known = [
      before.primaryKey,
      ...before.indexes,
      ...before.checks,
      ...before.foreignKeys,
      ...definitions.all,
    ].map((one) => literal(one?.name ?? ""));
    const dependents = recomputed.map(({ name, comment }) => ({
      rows: `${column(name)} and (${comment ? "" : "col_description(a.attrelid, a.attnum) is not null or "}exists (select 1 from pg_depend d
    left join pg_class i on d.classid = 'pg_class'::regclass and i.oid = d.objid left join pg_constraint c on d.classid = 'pg_constraint'::regclass and c.oid = d.objid
    where d.refobjid = a.attrelid and d.refobjsubid = a.attnum and d.objid <> a.attrelid and coalesce(i.relname, c.conname) not in (${known.join(", ")})
    and c.contype is distinct from 'n'))`,
      message: `${show(before.name, name)} has an index, constraint or comment ${REMEDY}`,
    }));
    return [...collations, ...dependents];
  });
  return [...granted, ...unknown];
}
