import { container, scoped, singleton } from "selvedge/container";
import { ClosingStep, Shared, Step } from "../services.ts";

export { outcome } from "../services.ts";

const shared = (name: string) => singleton(name, {}, () => new Shared());
const closing = { dispose: (step: ClosingStep) => step.dispose() };

const one = scoped("one", { a: shared("a") }, ({ a }) => new ClosingStep(a), closing);
const two = scoped("two", { b: shared("b"), one }, ({ b, one }) => new Step(b, one));
const three = scoped("three", { c: shared("c"), two }, ({ c, two }) => new ClosingStep(c, two), closing);
const four = scoped("four", { d: shared("d"), three }, ({ d, three }) => new Step(d, three));
const five = scoped("five", { e: shared("e"), four }, ({ e, four }) => new Step(e, four));
const app = container({ services: [five] });

export const scope = () => app.run(async (scope) => (await scope.get(five)).total);
