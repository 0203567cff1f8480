import { deadline, randomName } from "../options.ts";
import { json, parseBody, type Reply, refuse, requirePost, type Service } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { openLibsql } from "./engine.ts";
import type { SqlSource, StreamRequest } from "./protocol.ts";
import { Stream } from "./stream.ts";

const REMEMBERED_EXPIRIES = 10_000;

function statementsOf(requests: StreamRequest[], stream: Stream | undefined): string[] {
  const stored = new Map(stream?.stored);
  const text = (source: SqlSource) => String(source.sql ?? stored.get(source.sql_id ?? Number.NaN));
  try {
    return requests.flatMap((request) => {
      if (request.type === "store_sql") stored.set(request.sql_id, request.sql);
      if (request.type === "execute") return text(request.stmt);
      if (request.type === "batch") return request.batch.steps.map((step) => text(step.stmt));
      return request.type === "sequence" ? text(request) : [];
    });
  } catch {
    return refuse(400, "The request body is not a Hrana pipeline");
  }
}

/** Hrana 2 over HTTP, as Turso and libsql-server speak it. */
export async function libsqlService(options: LocalDatabaseOptions<"libsql">): Promise<Service> {
  const engine = await openLibsql(options.path);
  const authToken = options.authToken ?? randomName("token");
  const streams = new Set<Stream>();
  const parked = new Map<string, { stream: Stream; timer: NodeJS.Timeout | undefined }>();
  const expired = new Set<string>();

  function claim(baton: string): Stream | undefined {
    const entry = parked.get(baton);
    parked.delete(baton);
    clearTimeout(entry?.timer);
    return entry?.stream;
  }

  function end(stream: Stream): void {
    streams.delete(stream);
    stream.close();
  }

  function expire(baton: string): void {
    const stream = claim(baton);
    if (stream) end(stream);
    expired.add(baton);
    const [oldest = ""] = expired;
    if (expired.size > REMEMBERED_EXPIRIES) expired.delete(oldest);
  }

  async function run(baton: string | null | undefined, requests: StreamRequest[]): Promise<Reply> {
    if (baton && expired.has(baton)) {
      return json(400, { message: "The stream has expired due to inactivity", code: "STREAM_EXPIRED" });
    }
    const stream = baton ? claim(baton) : new Stream(engine.connect(), options);
    if (!stream) refuse(400, "Received an invalid baton");
    streams.add(stream);
    const results = await stream.pipeline(requests).catch((error) => {
      end(stream);
      throw error;
    });
    const next = stream.closed ? null : randomName("baton");
    if (next) parked.set(next, { stream, timer: deadline(options.idleTimeout ?? 10_000, () => expire(next)) });
    else end(stream);
    return json(200, { baton: next, base_url: null, results });
  }

  return {
    connection: (host) => ({ url: `http://${host}`, authToken }),
    accept(request, body) {
      requirePost(request, "/v2/pipeline");
      if (request.headers.authorization !== `Bearer ${authToken}`) refuse(401, "Unauthorized: the token is invalid");
      const { baton, requests } = parseBody<{ baton?: string | null; requests: StreamRequest[] }>(body);
      const stream = baton ? parked.get(baton)?.stream : undefined;
      return {
        statements: statementsOf(requests, stream),
        expire: baton && stream ? () => expire(baton) : undefined,
        run: () => run(baton, requests),
      };
    },
    failure: (status, message) =>
      status === 400 ? { status, type: "text/plain", body: message } : json(status, { error: message }),
    open: () => streams.size,
    close() {
      for (const baton of parked.keys()) claim(baton);
      for (const stream of streams) end(stream);
      return engine.close();
    },
  };
}
