// `npm run lambda:invoke -- EVENT.json...`: bundles the function and calls it with each event in turn.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { database } from "selvedge";
import { libsql } from "selvedge/libsql";
import { migrate } from "selvedge/migrate";
import { startDatabase } from "selvedge/testing";
import { migrations } from "../migrations/index.ts";
import { bundle } from "./bundle.ts";

const samples = ["create-product", "move-stock", "get-product"];
const files = process.argv.slice(2);
if (!files.length) files.push(...samples.map((name) => join(import.meta.dirname, `../events/${name}.json`)));

// Only a database that was started here is migrated. The one that DATABASE_URL names is used as it is.
await using local = process.env.DATABASE_URL ? undefined : await startDatabase("libsql");
if (local) {
  await migrate(database(libsql(local.connection)), migrations.sqlite);
  Object.assign(process.env, { DATABASE_URL: local.connection.url, DATABASE_TOKEN: local.connection.authToken });
}

const { http, queue } = await import(pathToFileURL(await bundle()).href);
for (const file of files) {
  const event = JSON.parse(await readFile(file, "utf8"));
  const deadline = Date.now() + 10_000;
  const context = { awsRequestId: crypto.randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
  console.log(`\n${file}`);
  console.log(await (event.Records ? queue : http)(event, context));
}
