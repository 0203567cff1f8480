/** A value that is merely inherited does not count, since data with a `__proto__` key can plant one. */
function inheritsGetter(object: object, key: string): boolean {
  let owner = object;
  while (owner && !Object.hasOwn(owner, key)) owner = Object.getPrototypeOf(owner);
  return !!owner && owner !== object && key !== "__proto__" && !!Object.getOwnPropertyDescriptor(owner, key)?.get;
}

/** An object's own entries, and those of the `known` keys that its class gives through getters. */
export function fieldsOf(object: object, known: Iterable<string>): [key: string, value: unknown][] {
  const fields = Object.entries(object);
  for (const key of known) {
    if (inheritsGetter(object, key)) fields.push([key, (object as Record<string, unknown>)[key]]);
  }
  return fields;
}
