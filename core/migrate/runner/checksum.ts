import { hex } from "../../text.ts";
import { type AnyMigration, normalizeText, stepsOf } from "../migration.ts";

export const sha256 = async (text: string): Promise<string> =>
  hex(new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text))));

/** SHA-256 of the steps as a JSON list, with `null` for a function. Stored in the history, so it cannot change. */
export async function checksumOfSteps(steps: readonly unknown[]): Promise<string> {
  const texts = steps.map((step) => (typeof step === "string" ? normalizeText(step).trim() : null));
  return sha256(JSON.stringify(texts));
}

/** What the history stores to recognise a migration. Its `down` is left out, so that it can be mended later. */
export const identify = async (migration: AnyMigration) => ({
  id: migration.id,
  repeatable: migration.repeatable === true,
  checksum: await checksumOfSteps(stepsOf(migration.up)),
  fingerprint: migration.fingerprint ?? null,
});
