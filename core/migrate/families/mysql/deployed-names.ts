/**
 * Whether a check or foreign key is the one declared under another name. A deploy request renames those of each table
 * that it alters: it cuts the name to 38 characters, and adds "_" and 25 more.
 */
export function isDeployedAs(declared: string, actual: string, table: string): boolean {
  // A name that MySQL made up follows its table's through a rename, and loses it in a deploy request.
  const madeUp = /_((?:chk|ibfk)_\d+)$/.exec(declared)?.[1];
  if (madeUp && actual === `${table}_${madeUp}`) return true;
  const stem = /^(.*)_[0-9a-z]{25}$/s.exec(actual)?.[1];
  return (
    stem !== undefined &&
    [declared.replace(/_[0-9a-z]{25}$/, "").slice(0, 38), declared.slice(0, 38), madeUp].includes(stem)
  );
}
