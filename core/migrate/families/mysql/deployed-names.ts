/**
 * Whether a check or foreign key is the one declared under another name. A deploy request renames those of each table
 * that it alters: it cuts the name to 38 characters, and adds "_" and 25 more.
 */
export function isDeployedAs(declared: string, actual: string, table: string): boolean {
  const stem = /^(.*)_[0-9a-z]{25}$/s.exec(actual)?.[1];
  // A name that MySQL made up also loses its table's.
  const bare = declared.startsWith(`${table}_`)
    ? /^(chk|ibfk)_\d+$/.exec(declared.slice(table.length + 1))?.[0]
    : undefined;
  return (
    stem !== undefined &&
    [declared.replace(/_[0-9a-z]{25}$/, "").slice(0, 38), declared.slice(0, 38), bare].includes(stem)
  );
}
