import { createInjector } from "typed-inject";

export default async function app(log: string[]) {
  const session = (config: any) => ({ text: config.greeting, dispose: () => log.push("closed") });
  session.inject = ["config"] as const;
  const greeter = (session: any) => ({ greet: () => log.push(session.text) });
  greeter.inject = ["session"] as const;
  const scope = createInjector()
    .provideFactory("config", () => ({ greeting: "hello" }))
    .createChildInjector();
  scope.provideFactory("session", session).provideFactory("greeter", greeter).resolve("greeter").greet();
  await scope.dispose();
}
