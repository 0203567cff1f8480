import { container, scoped, singleton } from "selvedge/container";

/** The container whose size is measured: a singleton and two scoped services, one with a disposer. */
export default async function app(log: string[]) {
  const config = singleton("config", {}, () => ({ greeting: "hello" }));
  const session = scoped("session", { config }, ({ config }) => ({ text: config.greeting }), {
    dispose: () => void log.push("closed"),
  });
  const greeter = scoped("greeter", { session }, ({ session }) => ({ greet: () => log.push(session.text) }));
  await container({ services: [greeter] }).run(async (scope) => (await scope.get(greeter)).greet());
}
