export default async function app(log: string[]) {
  const config = { greeting: "hello" };
  const session = { text: config.greeting };
  const greeter = { greet: () => log.push(session.text) };
  try {
    greeter.greet();
  } finally {
    log.push("closed");
  }
}
