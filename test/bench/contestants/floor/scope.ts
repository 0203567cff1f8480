import { ClosingStep, Shared, Step } from "../services.ts";

export { outcome } from "../services.ts";

const [a, b, c, d, e] = [new Shared(), new Shared(), new Shared(), new Shared(), new Shared()];

export async function scope() {
  const one = new ClosingStep(a);
  const three = new ClosingStep(c, new Step(b, one));
  try {
    return new Step(e, new Step(d, three)).total;
  } finally {
    await three.dispose();
    await one.dispose();
  }
}
