import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { planetScaleOrMysql } from "../../adapters/cli/servers.ts";
import { hasMysql, openDatabase } from "../support/databases.ts";

/** A URL on loopback at which nothing speaks MySQL. */
async function hangingUp(credentials: string): Promise<string> {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return `mysql://${credentials}@127.0.0.1:${(server.address() as AddressInfo).port}/app`;
}

describe.skipIf(!hasMysql)("a mysql: URL outside psdb.cloud", () => {
  afterEach(() => void vi.unstubAllGlobals());

  it("is PlanetScale's if only its HTTP answers", async () => {
    await using local = await openDatabase("planetscale");
    const { origin, username, password } = new URL(local.connection.url);
    const send = fetch;
    // In place of the proxy's TLS.
    vi.stubGlobal("fetch", (url: string, init: RequestInit) => send(origin + new URL(url).pathname, init));
    expect((await planetScaleOrMysql(await hangingUp(`${username}:${password}`))).name).toBe("planetscale");
  });

  it("fails as a plain server if neither answers", async () => {
    await expect(planetScaleOrMysql(await hangingUp("user:secret"))).rejects.toMatchObject({
      code: "NETWORK",
      cause: { code: expect.stringMatching(/PROTOCOL_CONNECTION_LOST|ECONNRESET/) },
    });
  });
});
