// JSON that also carries bytes and bigints.

export const encode = (message: object) =>
  JSON.stringify(message, (_, value) =>
    value instanceof Uint8Array ? { $bytes: [...value] } : typeof value === "bigint" ? { $bigint: `${value}` } : value,
  );

export const decode = (text: string) =>
  JSON.parse(text, (_, value) =>
    value?.$bytes ? new Uint8Array(value.$bytes) : value?.$bigint ? BigInt(value.$bigint) : value,
  );
