// Loads a bundled app, and reports when it first calls fetch. JavaScript, so that Node has no types to strip.
const { writeSync } = process.getBuiltinModule("node:fs");

globalThis.fetch = (_, { body }) => {
  const time = performance.now() - start;
  writeSync(1, JSON.stringify({ time, heap: process.memoryUsage().heapUsed, body }));
  process.exit();
};

const start = performance.now();
const { default: app } = await import(process.argv[2]);
await app("postgres://user:password@localhost/database");
