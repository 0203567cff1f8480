import type { Handle } from "../../../query/handle.ts";
import { read } from "../../model/catalogue.ts";
import type { Definitions } from "../../model/engine.ts";
import { ddl } from "./ddl.ts";

/** MySQL 8 gives parts of its catalogue as bytes. */
export const textOf = (cell: unknown): string =>
  cell instanceof Uint8Array ? new TextDecoder().decode(cell) : `${cell}`;

/** The definer is whoever applies the migration, and the other two are the defaults. */
const withoutDefaults = (sql: string): string =>
  sql.replace(
    /^CREATE (?:ALGORITHM=UNDEFINED |(ALGORITHM=\w+ ))?(?:DEFINER=`(?:[^`]|``)*`(?:@`[^`]*`)? )?(?:SQL SECURITY DEFINER )?/,
    "CREATE $1",
  );

export async function readDefinitions(db: Handle): Promise<Definitions> {
  const ask = async (sql: string): Promise<string[][]> =>
    (await read(db, sql)).rows.map((row) => Object.values(row).map(textOf));
  const [tables, triggers, routines, events] = await Promise.all([
    ask("show full tables"),
    ask(`select trigger_name as a, action_timing as b, event_manipulation as c, event_object_table as d, action_statement as e
      from information_schema.triggers where trigger_schema = database() order by action_order`),
    ask(
      "select routine_name as a, routine_type as b from information_schema.routines where routine_schema = database()",
    ),
    ask("select event_name as a from information_schema.events where event_schema = database()"),
  ]);
  const shown = [...tables, ...routines].filter(([, type = ""]) => /^(VIEW|FUNCTION|PROCEDURE)$/.test(type));
  const created = await Promise.all(
    shown.map(async ([name, type]) => {
      const [row = []] = await ask(`show create ${type} ${ddl.quote(name)}`);
      return row.slice(1).find((cell) => cell.startsWith("CREATE "));
    }),
  );
  const fired = triggers.map(([name, timing, event, table, body], i) => {
    const earlier = triggers.slice(0, i).findLast((other) => `${other.slice(1, 4)}` === `${[timing, event, table]}`);
    const order = earlier ? `follows ${ddl.quote(earlier[0])} ` : "";
    return `create trigger ${ddl.quote(name)} ${`${timing} ${event}`.toLowerCase()} on ${ddl.quote(table)} for each row ${order}${body}`;
  });
  const others = tables.filter(([, type = ""]) => !/^(VIEW|BASE TABLE)$/.test(type));
  return {
    statements: [...created.flatMap((sql) => (sql ? withoutDefaults(sql) : [])), ...fired],
    omitted: [...shown.filter((_, i) => !created[i]), ...others, ...events.map(([name]) => [name, "event"])].map(
      ([name, type]) => `the ${type?.toLowerCase()} ${JSON.stringify(name)}`,
    ),
  };
}
