import type { ALBEvent, ALBResult, APIGatewayProxyEvent, APIGatewayProxyResult } from "aws-lambda";
import { Hono } from "hono";
import { container } from "selvedge/container";
import { type ApiGatewayResult, apiGateway, lambda, type ProxyEvent } from "selvedge/lambda";
import { describe, expect, expectTypeOf, test } from "vitest";

const api = new Hono()
  .post("/bytes", async (c) => new Response(await c.req.arrayBuffer()))
  .get("/cookies", (c) => {
    const cookies = c.req.queries("set") ?? [];
    return new Response("é", { status: 201, headers: cookies.map((one): [string, string] => ["set-cookie", one]) });
  })
  .get("*", (c) => c.json({ url: c.req.url, query: c.req.queries(), headers: c.req.header() }));

const app = container({ services: [] });
const context = { awsRequestId: "1", getRemainingTimeInMillis: () => 600_000 };
const handler = lambda(app, apiGateway<ProxyEvent>(api));
const empty = { httpMethod: "GET", path: "/", body: null, isBase64Encoded: false };
const rest = (event: Partial<ProxyEvent>) => {
  const maps = { headers: null, multiValueHeaders: null, queryStringParameters: null };
  return handler({ ...empty, ...maps, requestContext: { domainName: "api.example.com" }, ...event }, context);
};
const balancer = (event: Partial<ProxyEvent>) => handler({ ...empty, requestContext: { elb: {} }, ...event }, context);
const multiValue = (event: Partial<ProxyEvent>) => balancer({ multiValueHeaders: {}, ...event });
const seen = async (result: Promise<{ body: string }>) => JSON.parse((await result).body);

test("a REST API's decoded query is encoded again, and its encoded path is left alone", async () => {
  const values = ["a&b=c", "100%", "%41", "1+1 é#"];
  const { url, query } = await seen(
    rest({
      path: "/a%2Fb%20c",
      queryStringParameters: { "q[]": "1+1 é#" },
      multiValueQueryStringParameters: { "q[]": values },
    }),
  );
  expect(url.split("?")[0]).toBe("https://api.example.com/a%2Fb%20c");
  expect(query).toEqual({ "q[]": values });
});

test("a load balancer's query is decoded once", async () => {
  const all = await seen(multiValue({ multiValueQueryStringParameters: { "q%5B%5D": ["a%26b", "%2541", "1+1%2B"] } }));
  expect(all.query).toEqual({ "q[]": ["a&b", "%41", "1 1+"] });
  expect((await seen(balancer({ queryStringParameters: { q: "%C3%A9" } }))).query).toEqual({ q: ["é"] });
});

test.each([
  ["shop.example.com:8080", "http://shop.example.com:8080/here"],
  ["example.com/admin?", "http://localhost/here"],
  ["user@example.com", "http://localhost/here"],
  ["example.com:port", "http://localhost/here"],
])("behind a load balancer, the host %s gives %s", async (host, url) => {
  expect((await seen(balancer({ path: "/here", headers: { host, "x-forwarded-proto": "http" } }))).url).toBe(url);
});

describe.each([
  ["a REST API", rest],
  ["a load balancer with multi-value headers", multiValue],
])("%s", (_, send) => {
  test("keeps repeated headers and cookies", async () => {
    const multiValueHeaders = { "X-Tag": ["a", "b"], Cookie: ["a=1", "b=2"] };
    const { headers } = await seen(send({ headers: { "X-Tag": "b", Cookie: "b=2" }, multiValueHeaders }));
    expect(headers).toEqual({ "x-tag": "a, b", cookie: "a=1; b=2" });
  });

  test("sets each cookie apart", async () => {
    expect(await send({ path: "/cookies", multiValueQueryStringParameters: { set: ["a=1,2", "b=2"] } })).toEqual({
      statusCode: 201,
      multiValueHeaders: { "content-type": ["text/plain;charset=UTF-8"], "set-cookie": ["a=1,2", "b=2"] },
      body: "é",
      isBase64Encoded: false,
    });
  });

  test("carries every byte both ways", async () => {
    const binary = {
      body: Buffer.from(Array.from({ length: 256 }, (_, n) => n)).toString("base64"),
      isBase64Encoded: true,
    };
    expect(await send({ httpMethod: "POST", path: "/bytes", ...binary })).toMatchObject(binary);
  });

  test("refuses a path that would resolve to another", async () => {
    expect((await send({ path: "/public/%2e%2e/cookies" })).statusCode).toBe(400);
  });
});

test("a load balancer without multi-value headers sets one cookie, and drops none silently", async () => {
  const setting = (...set: string[]) => balancer({ path: "/cookies", multiValueQueryStringParameters: { set } });
  const result = await setting("a=1");
  expect(result.headers).toEqual({ "content-type": "text/plain;charset=UTF-8", "set-cookie": "a=1" });
  expect(result).not.toHaveProperty("multiValueHeaders");
  await expect(setting("a=1", "b=2")).rejects.toThrow(/lambda\.multi_value_headers\.enabled/);
});

test("the handler has AWS's own types", () => {
  expectTypeOf(lambda(app, apiGateway(api))).returns.resolves.toEqualTypeOf<ApiGatewayResult>();
  expectTypeOf(lambda(app, apiGateway<ALBEvent>(api))).returns.resolves.toExtend<ALBResult>();
  expectTypeOf(lambda(app, apiGateway<APIGatewayProxyEvent>(api))).returns.resolves.toExtend<APIGatewayProxyResult>();
});
