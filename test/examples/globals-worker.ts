export default {
  fetch: () =>
    Response.json(Object.fromEntries(["fetch", "Buffer", "process"].map((name) => [name, name in globalThis]))),
};
