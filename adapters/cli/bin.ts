#!/usr/bin/env node
const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);

// Checked before the rest is imported, which on an older Node would fail with no such hint.
if (major < 22 || (major === 22 && minor < 12)) {
  console.error(`error: The selvedge command needs Node 22.12 or later, and this is ${process.version}.`);
  process.exit(2);
}
const { main } = await import("./main.ts");
const code = await main(process.argv.slice(2));
// The user's modules may have left timers or sockets open.
process.stderr.write("", () => process.stdout.write("", () => process.exit(code)));

export {};
