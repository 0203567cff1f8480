import type { ErrorCode } from "selvedge";
import type { Fault } from "selvedge/testing";

export interface FaultCase {
  readonly name: string;
  readonly fault: Fault;
  readonly code: ErrorCode;
  /** The SQL runs, and its answer is lost. */
  readonly runs?: boolean;
  /** The answer proves that the SQL did not run. */
  readonly refuses?: boolean;
  readonly retryAfter?: number;
}

export const resets: FaultCase[] = [
  { name: "a reset before the SQL", fault: { type: "reset" }, code: "NETWORK" },
  { name: "a reset after the SQL", fault: { type: "reset", when: "after" }, code: "NETWORK", runs: true },
];

export const faults: FaultCase[] = [
  ...resets,
  { name: "a truncated body", fault: { type: "truncate" }, code: "NETWORK", runs: true },
  { name: "a body that is not JSON", fault: { type: "garbage" }, code: "NETWORK", runs: true },
  { name: "401", fault: { type: "status", status: 401 }, code: "AUTHENTICATION", refuses: true },
  {
    name: "429 with Retry-After",
    fault: { type: "status", status: 429, retryAfter: 1 },
    code: "UNAVAILABLE",
    refuses: true,
    retryAfter: 1000,
  },
  { name: "500 after the SQL", fault: { type: "status", status: 500, when: "after" }, code: "UNAVAILABLE", runs: true },
  { name: "503", fault: { type: "status", status: 503 }, code: "UNAVAILABLE" },
  { name: "a hang before the SQL", fault: { type: "hang" }, code: "TIMEOUT" },
  { name: "a hang after the SQL", fault: { type: "hang", when: "after" }, code: "TIMEOUT", runs: true },
  { name: "an expired stream", fault: { type: "expire" }, code: "TRANSACTION_CLOSED", refuses: true },
];

/** A WebSocket's client is never shown an HTTP status: to it, that is a connection that failed. */
export const onSocket = (given: FaultCase): FaultCase =>
  given.fault.type === "status" ? { name: given.name, fault: given.fault, runs: given.runs, code: "NETWORK" } : given;
