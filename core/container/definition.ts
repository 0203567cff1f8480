import type { ContainerOptions } from "./container.types.ts";
import type { Node, Plan } from "./plan.ts";
import type { ScopeState } from "./scope.ts";
import type {
  Binding,
  Dependencies,
  HookContext,
  ScopedOptions,
  Service,
  ServiceKind,
  SingletonOptions,
} from "./service.types.ts";

export type Values = Record<PropertyKey, unknown>;

/** What modules and bindings add to before anything is checked. */
export interface Registry {
  readonly options: ContainerOptions;
  /** What is checked at once. */
  readonly services: Service[];
  /** The services bound to each target. */
  bound?: Map<Service, Service[]>;
  /** For one scope's overrides: the plan of the scope around it. */
  readonly outer?: Plan;
  /** Every binding, overridden or not. */
  installed?: Binding[];
  /** What takes the place of `service`, if it is bound. */
  rebind?: (service: Service) => Definition | undefined;
  /** Each private service's module, and who may use it. */
  hidden?: Map<Service, { readonly module: string; readonly insiders: ReadonlySet<Service> }>;
  /** Reports it if the last service of `path` may not use `service`. With no path, throws if `scope.get` may not. */
  checkAccess?: (service: Service, path?: readonly Service[], report?: (problem: string, name: string) => void) => void;
}

/** What some singletons are besides. */
interface Role {
  /** A runner. One in the background does not keep the container running. */
  readonly runner?: "foreground" | "background";
  /** For the singleton that stands for a module: the services that it declares or binds. */
  readonly members?: readonly Service[];
}

/** What stands behind a `Service`. A token has neither `create` nor `read`. */
export interface Definition extends Service {
  readonly dependencies?: Dependencies;
  readonly options?: (SingletonOptions<unknown> & ScopedOptions<unknown> & Role) | undefined;
  /** The service that this one is the original of. */
  readonly of?: Service;
  /** Makes a value that the container owns, and so runs hooks on. */
  readonly create?: (dependencies: Values, context: HookContext) => unknown;
  /** Passes on a value that belongs to someone else. */
  readonly read?: (this: Node, dependencies: Values, scope: ScopeState, consumer?: string, holder?: Node) => unknown;
  /** Completes the definition once the bindings are known. */
  readonly link?: (registry: Registry) => Definition;
  /** Why it cannot be used as it stands. */
  readonly problem?: string | false;
  /** Out of reach for singletons. */
  readonly scoped?: boolean;
  /** Its name is not the user's choice, so it may repeat. */
  readonly anonymous?: boolean;
}

export type Parts = Omit<Definition, keyof Service>;

export const define = <S extends Service>(kind: ServiceKind, name: string, parts?: Parts): S =>
  Object.freeze({ kind, name, ...parts }) as S;

export const isService = (value: unknown): value is Definition => typeof (value as Service)?.kind === "string";

/** Like `Object.entries`, with symbol keys too. */
export const entriesOf = <T>(record: Readonly<Record<string, T>> = {}): [key: string | symbol, value: T][] =>
  Reflect.ownKeys({ ...record }).map((key) => [key, record[key as string] as T]);
