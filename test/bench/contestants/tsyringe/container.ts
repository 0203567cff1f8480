import { container, registerScoped } from "./register.ts";

export default async function app(log: string[]) {
  class Config {
    greeting = "hello";
  }
  class Session {
    text: string;
    constructor(config: Config) {
      this.text = config.greeting;
    }
    dispose() {
      log.push("closed");
    }
  }
  class Greeter {
    greet: () => void;
    constructor(session: Session) {
      this.greet = () => log.push(session.text);
    }
  }
  container.registerSingleton("config", Config);
  registerScoped("session", Session, "config");
  registerScoped("greeter", Greeter, "session");
  const scope = container.createChildContainer();
  scope.resolve<Greeter>("greeter").greet();
  await scope.dispose();
}
