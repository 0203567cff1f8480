// Runs with every test file, so that none leaves anything behind for the next one in its process.
import { afterAll, vi } from "vitest";

const { TZ } = process.env;

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  if (TZ === undefined) delete process.env.TZ;
  else process.env.TZ = TZ;
});
