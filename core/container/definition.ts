import type { ScopeState } from "./scope.ts";
import type {
  Dependencies,
  HookContext,
  ScopedOptions,
  Service,
  ServiceKind,
  SingletonOptions,
} from "./service.types.ts";

export type Values = Record<string, unknown>;
export type Bindings = Map<Service, Service[]>;

/** What stands behind a `Service`. A token has neither `create` nor `read`. */
export interface Definition extends Service {
  readonly dependencies?: Dependencies;
  readonly options?: (SingletonOptions<unknown> & ScopedOptions<unknown>) | undefined;
  /** Makes a value that the container owns, and so runs hooks on. */
  readonly create?: (dependencies: Values, context: HookContext) => unknown;
  /** Passes on a value that belongs to someone else. */
  readonly read?: (dependencies: Values, scope: ScopeState, consumer?: string) => unknown;
  /** Chooses dependencies once the bindings are known. */
  readonly link?: (bindings: Bindings) => Dependencies;
  /** Out of reach for singletons. */
  readonly scoped?: boolean;
  /** Its name is not the user's choice, so it may repeat. */
  readonly anonymous?: boolean;
}

type Parts = Omit<Definition, keyof Service>;

export const define = <S extends Service>(kind: ServiceKind, name: string, parts?: Parts): S =>
  Object.freeze({ kind, name, ...parts }) as S;

export const isService = (value: unknown): value is Definition => typeof (value as Service)?.kind === "string";

/** The parts of a service that stands for another. */
export const forward = (target: Service): Parts => ({ dependencies: { target }, read: (values) => values.target });
