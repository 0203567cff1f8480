// SQLite's arithmetic holds 15 digits, and a decimal up to 65. So a number changes type through its digits, as text.

import { isWide } from "../../../expression/data-type.ts";
import { isWhole } from "../../model/native-types.ts";
import type { ColumnSnapshot } from "../../model/snapshot.ts";

/** The fewest digits that read back as the same double, which is how Postgres and MySQL write one. */
function shortest(sql: string): string {
  const [a, b, c] = ["", "", "!"].map((flag, i) => `printf('%${flag}.*f', max(${14 + i} - _e, 0), _x)`);
  const exponent = `max(cast(substr(printf('%.14e', abs(${sql})), 18) as integer), -40)`;
  const digits = `iif(cast(${a} as real) = _x, ${a}, iif(cast(${b} as real) = _x, ${b}, ${c}))`;
  return `iif(typeof(${sql}) = 'real', (select ${digits} from (select ${sql} as _x, ${exponent} as _e)), cast(${sql} as text))`;
}

/** A stored number as text without an exponent. */
export function digitsOf(sql: string, column: ColumnSnapshot): string {
  if (column.kind === "text" || isWide(column)) return sql;
  if (column.kind === "decimal") return `iif(${sql} is null, null, printf('%.${column.scale}f', ${sql}))`;
  return isWhole(column) ? `cast(${sql} as text)` : shortest(sql);
}

/** Gives such a text exactly `scale` decimals, with a half rounded away from zero. */
export function roundDigits(digits: string, scale: number): string {
  const point = "instr(_n || '.', '.')";
  const fraction = `substr(_n, ${point} + 1) || '${"0".repeat(scale + 1)}'`;
  const stem = "rtrim(_kept, '9')";
  const carried = `substr(${stem}, 1, length(${stem}) - 1) || (substr(${stem}, -1) + 1) || replace(substr(_kept, length(${stem}) + 1), '9', '0')`;
  const whole = `coalesce(nullif(ltrim(substr(_units, 1, length(_units) - ${scale}), '0'), ''), '0')`;
  const sign = "iif(_n glob '-*' and ltrim(_units, '0') <> '', '-', '')";
  const stages = [
    `${digits} as _n`,
    // The leading zero takes the carry of a number that is all nines.
    `_n, '0' || ltrim(substr(_n, 1, ${point} - 1), '-') || substr(${fraction}, 1, ${scale}) as _kept, substr(${fraction}, ${scale + 1}, 1) as _next`,
    `_n, iif(_next >= '5', ${carried}, _kept) as _units`,
    `iif(_n is null, null, ${sign} || ${whole}${scale ? ` || '.' || substr(_units, -${scale})` : ""})`,
  ];
  return stages.reduce((inner, columns) => `(select ${columns}${inner && `\n    from ${inner}`})`, "");
}
