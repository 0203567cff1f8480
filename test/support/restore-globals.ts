// Runs with every test file, so that none leaves anything behind for the next one in its process.
import { afterAll, vi } from "vitest";

const { TZ } = process.env;
const { Request, Response } = globalThis;

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  // @hono/node-server replaces these.
  Object.defineProperties(globalThis, { Request: { value: Request }, Response: { value: Response } });
  if (TZ === undefined) delete process.env.TZ;
  else process.env.TZ = TZ;
});
