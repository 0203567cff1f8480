import "reflect-metadata/lite";
import { container, inject, injectable, Lifecycle } from "tsyringe";

export { container };

/** What tsyringe's decorators do for a scoped class, written as calls. */
export function registerScoped(name: string, useClass: any, ...dependencies: string[]): void {
  for (const [at, token] of dependencies.entries()) inject(token)(useClass, undefined, at);
  injectable()(useClass);
  container.register(name, { useClass }, { lifecycle: Lifecycle.ContainerScoped });
}
