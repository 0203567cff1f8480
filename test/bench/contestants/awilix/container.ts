import { asFunction, createContainer } from "awilix";

export default async function app(log: string[]) {
  const scope = createContainer()
    .register({
      config: asFunction(() => ({ greeting: "hello" })).singleton(),
      session: asFunction(({ config }) => ({ text: config.greeting }))
        .scoped()
        .disposer(() => log.push("closed")),
      greeter: asFunction(({ session }) => ({ greet: () => log.push(session.text) })).scoped(),
    })
    .createScope();
  scope.resolve("greeter").greet();
  await scope.dispose();
}
