import { join } from "node:path";
import { build, type Plugin } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { authSchemaSource } from "selvedge/better-auth";
import { expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const authSchema: Plugin = {
  name: "auth-schema",
  setup(bundler) {
    bundler.onResolve({ filter: /^auth-schema$/ }, () => ({ path: join(import.meta.dirname, "auth-schema.ts") }));
    bundler.onLoad({ filter: /auth-schema\.ts$/ }, () => ({ contents: authSchemaSource(), loader: "ts" }));
  },
};
const { outputFiles } = await build({
  entryPoints: [join(import.meta.dirname, "worker.ts")],
  bundle: true,
  write: false,
  format: "esm",
  target: "es2022",
  conditions: ["workerd"],
  external: ["node:*"],
  plugins: [authSchema],
});

eachDatabase((target) => {
  it("signs up, in and out in workerd", async () => {
    const miniflare = new Miniflare(
      convertV4MiniflareOptions({
        modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0]!.text }],
        compatibilityDate: "2026-06-01",
        compatibilityFlags: ["nodejs_compat"],
        bindings: { LABEL: target.label, CONNECTION: JSON.stringify(target.connection) },
        d1Databases: ["DB"],
        cf: false,
      }),
    );
    onTestFinished(() => miniflare.dispose());
    async function send(path: string, cookie: string, body?: object) {
      const response = await miniflare.dispatchFetch(`http://localhost/api/auth/${path}`, {
        method: body ? "POST" : "GET",
        headers: { "content-type": "application/json", origin: "http://localhost", cookie },
        body: body && JSON.stringify(body),
      });
      const [set = ""] = response.headers.getSetCookie().map((one) => one.split(";")[0]);
      return { status: response.status, cookie: set, text: await response.text() };
    }
    const session = async (cookie: string) => JSON.parse((await send("get-session", cookie)).text);
    const ada = { email: "ada@example.com", password: "correct horse battery" };

    expect(await send("migrate", "")).toMatchObject({ status: 200 });
    const signedUp = await send("sign-up/email", "", { ...ada, name: "Ada" });
    expect(signedUp).toMatchObject({ status: 200 });
    expect((await send("sign-up/email", "", { ...ada, name: "Twin" })).status).toBe(422);
    expect((await send("sign-in/email", "", { ...ada, password: "not the password" })).status).toBe(401);
    const { cookie } = await send("sign-in/email", "", ada);
    expect(await session(cookie)).toMatchObject({ user: { email: ada.email, name: "Ada", emailVerified: false } });
    await send("sign-out", cookie, {});
    expect(await session(cookie)).toBeNull();
    expect(await session(signedUp.cookie)).toMatchObject({ user: { name: "Ada" } });
  });
});
