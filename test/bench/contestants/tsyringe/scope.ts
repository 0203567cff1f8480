import { ClosingStep, Shared, Step } from "../services.ts";
import { container, registerScoped } from "./register.ts";

export { outcome } from "../services.ts";

for (const name of "abcde") container.registerSingleton(name, Shared);
registerScoped("one", class extends ClosingStep {}, "a");
registerScoped("two", class extends Step {}, "b", "one");
registerScoped("three", class extends ClosingStep {}, "c", "two");
registerScoped("four", class extends Step {}, "d", "three");
registerScoped("five", class extends Step {}, "e", "four");

export async function scope() {
  const scope = container.createChildContainer();
  try {
    return scope.resolve<Step>("five").total;
  } finally {
    await scope.dispose();
  }
}
