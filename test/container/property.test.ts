import fc from "fast-check";
import { bind, container, type Scope, type Service, scoped, singleton, token, transient } from "selvedge/container";
import { expect, test } from "vitest";

const step = fc.record({ wait: fc.nat(6), fails: fc.nat(7).map((n) => n === 7) });
const shapes = fc.array(
  fc.record({
    lifetime: fc.constantFrom("singleton", "eager", "scoped", "named", "transient"),
    needs: fc.array(fc.nat(30), { maxLength: 4 }),
    behindToken: fc.boolean(),
    onlyFirstFails: fc.boolean(),
    create: step,
    init: step,
    dispose: step,
  }),
  { minLength: 1, maxLength: 14, size: "max" },
);
const calls = fc.array(
  fc.record({ wants: fc.array(fc.nat(30), { maxLength: 4 }), nested: fc.boolean(), awaits: fc.boolean(), end: step }),
  { minLength: 1, maxLength: 5 },
);

interface Instance {
  uses: Instance[];
  began: number[];
  ended: number;
}

/** Acts at once, or after some microtasks. */
function act<T>({ wait, fails }: { wait: number; fails: boolean }, result: () => T): T | Promise<T> {
  if (wait) return Promise.resolve().then(() => act({ wait: wait - 1, fails }, result));
  if (fails) throw new Error("planned");
  return result();
}

test("whatever fails, every instance is disposed exactly once, after all that use it", async () => {
  const totals = { instances: 0, failedRuns: 0, disposerErrors: 0 };
  const property = fc.asyncProperty(shapes, calls, fc.option(fc.nat(40)), async (shapes, calls, stopAfter) => {
    const instances: Instance[] = [];
    const services: Service[] = [];
    const inScope: boolean[] = [];
    const bindings: any[] = [];
    let [clock, thrown, reported] = [0, 0, 0];

    for (const [index, shape] of shapes.entries()) {
      const shared = shape.lifetime === "singleton" || shape.lifetime === "eager";
      const needs = index ? shape.needs.map((n) => n % index).filter((n) => !(shared && inScope[n])) : [];
      inScope.push(!shared && (shape.lifetime !== "transient" || needs.some((n) => inScope[n])));
      let attempts = 0;
      const define: any = shared ? singleton : shape.lifetime === "transient" ? transient : scoped;
      const service = define(
        `s${index}`,
        Object.fromEntries(needs.map((n) => [n, services[n]])),
        (values: Record<string, Instance>) =>
          act({ ...shape.create, fails: shape.create.fails && !(shape.onlyFirstFails && attempts++) }, () => {
            instances.push({ uses: Object.values(values), began: [], ended: Infinity });
            return instances.at(-1);
          }),
        {
          eager: shape.lifetime === "eager",
          scope: shape.lifetime === "named" ? "invocation" : undefined,
          init: shape.init.wait || shape.init.fails ? () => act(shape.init, () => {}) : undefined,
          dispose(instance: Instance) {
            instance.began.push(clock++);
            return act({ ...shape.dispose, fails: false }, () => {
              instance.ended = clock++;
              if (shape.dispose.fails) throw new Error(`planned ${++thrown}`);
            });
          },
        },
      );
      services.push(shape.behindToken ? token(`t${index}`) : service);
      if (shape.behindToken) bindings.push(bind(services[index]!, service));
    }

    const app = container({ services, bindings, onError: () => reported++ });
    const runs = calls.map(({ wants, nested, awaits, end }) => {
      const handle = async (scope: Scope) => {
        const getting = scope.get(Object.fromEntries(wants.map((n) => [n, services[n % services.length]!])));
        await (awaits ? getting : void getting.catch(() => {}));
        return act(end, () => {});
      };
      return app.run<unknown>(nested ? (scope) => Promise.all([scope.run(handle), handle(scope)]) : handle);
    });
    const outcomes = Promise.allSettled(runs);
    await (stopAfter === null ? outcomes : act({ wait: stopAfter, fails: false }, () => {}));
    await app.stop();

    for (const instance of instances) {
      expect(instance.began).toHaveLength(1);
      expect(instance.ended).toBeLessThan(Infinity);
      for (const used of instance.uses) expect(instance.ended).toBeLessThan(used.began[0]!);
    }
    expect(reported).toBe(thrown);
    const count = instances.length;
    totals.failedRuns += (await outcomes).filter(({ status }) => status === "rejected").length;
    expect(instances).toHaveLength(count);
    totals.instances += count;
    totals.disposerErrors += thrown;
  });
  await fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(Math.min(...Object.values(totals))).toBeGreaterThan(1000);
});
