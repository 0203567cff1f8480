export { type ErrorCode, SelvedgeError } from "../errors.ts";
export { clone, container } from "./container.ts";
export type {
  Container,
  ContainerOptions,
  Defer,
  Invocation,
  LifecycleEvent,
  Module,
  Scope,
  ScopeOptions,
  TeardownReport,
  TeardownStep,
  Timeouts,
} from "./container.types.ts";
export { defer, environment, invocation, request, signal } from "./context.ts";
export { factory } from "./factory.ts";
export { ServiceError } from "./failure.ts";
export { checkHealth, type HealthCheck, type HealthOptions, type HealthReport, healthHandler } from "./health.ts";
export { type LogEntry, type Logger, logger, logWriter } from "./logger.ts";
export { defineModule, type ModuleOptions } from "./module.ts";
export type {
  Binding,
  Collection,
  Dependencies,
  DisposeContext,
  HookContext,
  Provided,
  Resolved,
  ScopedOptions,
  Service,
  ServiceKind,
  ServiceOptions,
  SingletonOptions,
  Supplied,
} from "./service.types.ts";
export { constant, scoped, singleton, transient } from "./services.ts";
export { alias, bind, collection, optional, provide, supplied, token } from "./tokens.ts";
