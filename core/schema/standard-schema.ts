/** One thing that a validator found wrong, and where. */
export interface ValidationIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** What a validator answers: the value, or its issues. */
export type Validation<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly ValidationIssue[] };

/** A validator of any library that follows Standard Schema, version 1: Zod, Valibot, ArkType and others. */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Validation<Output> | Promise<Validation<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

export type JsonSchema = Record<string, unknown>;

/** What Standard JSON Schema adds to a validator. The targets are "draft-2020-12", "draft-07" and "openapi-3.0". */
export type JsonSchemaConverter = {
  readonly [Side in "input" | "output"]: (options: {
    readonly target: string;
    readonly libraryOptions?: Record<string, unknown> | undefined;
  }) => JsonSchema;
};

/** Gives the validator's output, or throws an error that has its `issues`. */
export function conform(schema: StandardSchema, value: unknown): unknown {
  const result = schema["~standard"].validate(value);
  if ("then" in result) {
    result.then(undefined, () => {});
    throw new TypeError("A column's validator must be synchronous");
  }
  if (result.issues) throw Object.assign(new TypeError("The validator refused the value"), { issues: result.issues });
  return result.value;
}
