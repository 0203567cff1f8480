import { fail } from "../../core/errors.ts";

/** Awaits the import of an optional peer, and says what to install when it cannot be loaded. */
export function peer<Module>(name: string, purpose: string, loading: Promise<Module>): Promise<Module> {
  return loading.catch((cause) =>
    fail("CONFIGURATION", `${purpose} needs the package "${name}". Install it: npm install --save-dev ${name}`, {
      cause,
    }),
  );
}
