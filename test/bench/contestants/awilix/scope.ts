import { asFunction, createContainer } from "awilix";
import { ClosingStep, Shared, Step } from "../services.ts";

export { outcome } from "../services.ts";

const close = (step: ClosingStep) => step.dispose();

// CLASSIC injection is the faster mode, by awilix's own documentation. It does not survive minifying.
const app = createContainer({ injectionMode: "CLASSIC" });
for (const name of "abcde") app.register(name, asFunction(() => new Shared()).singleton());
app.register({
  one: asFunction((a) => new ClosingStep(a))
    .scoped()
    .disposer(close),
  two: asFunction((b, one) => new Step(b, one)).scoped(),
  three: asFunction((c, two) => new ClosingStep(c, two))
    .scoped()
    .disposer(close),
  four: asFunction((d, three) => new Step(d, three)).scoped(),
  five: asFunction((e, four) => new Step(e, four)).scoped(),
});

export async function scope() {
  const scope = app.createScope();
  try {
    return scope.resolve("five").total;
  } finally {
    await scope.dispose();
  }
}
