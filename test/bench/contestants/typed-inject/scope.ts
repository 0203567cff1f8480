import { createInjector } from "typed-inject";
import { ClosingStep, Shared, Step } from "../services.ts";

export { outcome } from "../services.ts";

const step = (Kind: typeof Step, ...inject: string[]) =>
  Object.assign((shared: Shared, previous?: Step) => new Kind(shared, previous), { inject });

let app: any = createInjector();
for (const name of "abcde") app = app.provideClass(name, Shared);
const one = step(ClosingStep, "a");
const two = step(Step, "b", "one");
const three = step(ClosingStep, "c", "two");
const four = step(Step, "d", "three");
const five = step(Step, "e", "four");

export async function scope() {
  const scope = app.createChildInjector();
  try {
    return scope
      .provideFactory("one", one)
      .provideFactory("two", two)
      .provideFactory("three", three)
      .provideFactory("four", four)
      .provideFactory("five", five)
      .resolve("five").total;
  } finally {
    await scope.dispose();
  }
}
