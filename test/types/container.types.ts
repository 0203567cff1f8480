import type { APIGatewayProxyHandlerV2, Context, SQSHandler, SQSRecord } from "aws-lambda";
import { Hono } from "hono";
import {
  alias,
  bind,
  collection,
  constant,
  container,
  currentScope,
  defineModule,
  environment,
  factory,
  lazy,
  logger,
  optional,
  original,
  overriding,
  provide,
  type Scope,
  type Service,
  scoped,
  signal,
  singleton,
  supplied,
  token,
  transient,
} from "selvedge/container";
import { inject, scopes } from "selvedge/hono";
import { apiGateway, lambda, sqs } from "selvedge/lambda";
import { type QueueBatch, worker } from "selvedge/workers";
import { expectTypeOf } from "vitest";

interface Mailer {
  send(to: string): void;
}
const env = environment<{ URL: string }>();
const url = singleton("url", { env, logger }, async ({ env }) => env.URL, { dispose: (url) => url.toUpperCase() });
const length = scoped("length", { url, signal }, ({ url, signal }) => (signal.aborted ? 0 : url.length));
const doubled = transient("doubled", { length }, ({ length }) => length * 2);
const shout = transient("shout", { url }, ({ url }) => url.toUpperCase());
const repeat = factory("repeat", { url }, ({ url }, times: number) => url.repeat(times));
const mailer = token<Mailer>("mailer");
const mailers = collection<Mailer>("mailers");
const tenant = supplied<string>("tenant");
const smtp = singleton("smtp", {}, () => ({ send() {}, port: 25 }));
declare const scope: Scope;

expectTypeOf(url).toEqualTypeOf<Service<string, false>>();
expectTypeOf(scope.get(length)).toEqualTypeOf<Promise<number>>();
expectTypeOf(scope.get({ name: url, kind: doubled, mailers, maybe: optional(mailer) })).toEqualTypeOf<
  Promise<{ name: string; kind: number; mailers: Mailer[]; maybe: Mailer | undefined }>
>();
expectTypeOf(scope.get(repeat)).toEqualTypeOf<Promise<(times: number) => Promise<string>>>();

singleton("fine", { shout, mailer, mailers, repeat }, ({ shout, mailer }) => mailer.send(shout));
// @ts-expect-error directly scoped
singleton("direct", { url, length }, () => 1);
// @ts-expect-error scoped through a transient
singleton("indirect", { doubled }, () => 1);
// @ts-expect-error scoped through an alias and an optional
singleton("renamed", { size: optional(alias("size", length)) }, () => 1);
// @ts-expect-error one request's signal
singleton("eager", { signal }, () => 1, { eager: true });
// @ts-expect-error a supplied value
singleton("tenants", { tenant }, () => 1);
// @ts-expect-error a module's hooks are as long-lived as a singleton
defineModule("m", { needs: { length } });
defineModule("m", { needs: { url }, start: (needs) => expectTypeOf(needs).toEqualTypeOf<{ url: string }>() });
// @ts-expect-error not a service
scoped("plain", { url: "x" }, () => 1);

bind(mailer, smtp);
bind(mailers, smtp);
bind(url, constant("other", "x"));
// @ts-expect-error not a Mailer
bind(mailer, url);
// @ts-expect-error an implementation must have all that the target has
bind(smtp, mailer);
// @ts-expect-error a collection is bound one member at a time
bind(mailers, constant("all", [] as Mailer[]));
// @ts-expect-error not a string
provide(tenant, 1);
// @ts-expect-error not supplied
provide(url, "x");

const app = container();
expectTypeOf(app.run(async () => 1)).toEqualTypeOf<Promise<number>>();

const api = new Hono<{ Bindings: { URL: string } }>().use(scopes(app)).get("/", inject({ length }), (c) => {
  expectTypeOf(c.var.length).toEqualTypeOf<number>();
  expectTypeOf(c.var.scope).toEqualTypeOf<Scope>();
  // @ts-expect-error not injected
  return c.text(c.var.url);
});

worker(app, { fetch: api });
worker<{ URL: string }>(app, {
  fetch: (request, scope, env) => new Response(request.url + scope.id + env.URL),
  scheduled: (event) => event.cron,
  queue: (batch: QueueBatch<{ id: number }>) => batch.messages[0]?.body.id,
  email: (message: { from: string }, scope: Scope) => message.from + scope.id,
});
// @ts-expect-error fetch must answer
worker(app, { fetch: () => "text" });

lambda(app, apiGateway(api)) satisfies APIGatewayProxyHandlerV2;
lambda(
  app,
  sqs((record) => record.body),
) satisfies SQSHandler;
lambda(
  app,
  sqs((record: SQSRecord) => record.receiptHandle),
) satisfies SQSHandler;
lambda(app, (event: { id: number }, _scope, context: Context) => context.functionName + event.id);

// Written inline, environment() keeps its default type.
singleton("inline", { env: environment() }, ({ env }) => {
  expectTypeOf(env).toEqualTypeOf<Record<string, string | undefined>>();
});

expectTypeOf(lazy(url)).toEqualTypeOf<Service<() => Promise<string>, false>>();
expectTypeOf(original(length)).toEqualTypeOf<Service<number, true>>();
// @ts-expect-error What is scoped stays so when it is lazy.
singleton("lazyLength", { length: lazy(length) }, () => 1);
// @ts-expect-error A singleton has no scope.
singleton("ownScope", { currentScope }, () => 1);
// @ts-expect-error A scope's overrides come from overriding().
container().open({ overrides: [bind(url, shout)] });
container().open({ overrides: overriding(bind(url, shout)) });
