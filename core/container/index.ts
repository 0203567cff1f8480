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
  ScopeOverrides,
  TeardownReport,
  TeardownStep,
  Timeouts,
} from "./container.types.ts";
export { currentScope, defer, environment, invocation, request, signal } from "./context.ts";
export { factory } from "./factory.ts";
export { ServiceError } from "./failure.ts";
export { checkHealth, type HealthCheck, type HealthOptions, type HealthReport } from "./health.ts";
export { healthHandler } from "./health-handler.ts";
export { lazy } from "./lazy.ts";
export type { Limit } from "./limit.ts";
export { type LogEntry, type Logger, logger, logWriter } from "./logger.ts";
export { defineModule, type ModuleOptions } from "./module.ts";
export { original } from "./original.ts";
export { overriding } from "./overriding.ts";
export { refresh } from "./refresh.ts";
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
export { stopWithin } from "./stop-within.ts";
export { alias, bind, collection, optional, provide, supplied, token } from "./tokens.ts";
