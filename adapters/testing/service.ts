import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Faults } from "./faults.ts";

export interface Reply {
  status: number;
  type: string;
  body: string;
}

/** A request that has been understood, and not yet run. */
export interface Call {
  statements: string[];
  /** Present when the request continues something that can expire. */
  expire?: (() => unknown) | undefined;
  /** `gone` aborts when the client disconnects. */
  run(gone: AbortSignal): Promise<Reply>;
}

/** One hosted database's protocol. The listener around it adds counting, latency and faults. */
export interface Service {
  connection(host: string): object;
  /** Throws a Refusal for a request that is turned away. */
  accept(request: IncomingMessage, body: string): Call;
  /** An HTTP error in the service's own shape. */
  failure(status: number, message: string): Reply;
  /** The answer when the engine behind the service's proxy is lost. */
  crashed?: Reply;
  /** Takes over a WebSocket upgrade. */
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer, faults: Faults): Promise<void>;
  open(): number;
  close(): Promise<void>;
}

export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function refuse(status: number, message: string): never {
  throw new Refusal(status, message);
}

export const json = (status: number, value: unknown): Reply => ({
  status,
  type: "application/json",
  body: JSON.stringify(value),
});

export function parseBody<Body>(body: string): Body {
  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    refuse(400, "The request body is not JSON");
  }
  return typeof value === "object" && value !== null ? (value as Body) : refuse(400, "The request body is no object");
}

export function requirePost(request: IncomingMessage, ...paths: string[]): void {
  if (request.method !== "POST" || !paths.includes(pathOf(request))) refuse(404, `Use POST ${paths.join(" or ")}`);
}

export const pathOf = (request: IncomingMessage): string => request.url?.split("?")[0] ?? "";

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Waits, but no longer than until the signal aborts. */
export async function pause(ms: number | undefined, signal: AbortSignal): Promise<void> {
  if (ms !== undefined && ms > 0) await sleep(ms, undefined, { signal }).catch(() => {});
}
