import type { Container } from "./container.types.ts";
import { host, reportUncaught, unhost } from "./hosting.ts";
import { type Recipient, watchBody } from "./response-body.ts";
import type { OpenOptions, ScopeState } from "./scope.ts";
import type { Provided } from "./service.types.ts";
import type { Guest, WatchedContext } from "./wait-until.ts";

/** Responses whose bodies do not use a scope, on their makers' word. */
export const detachedResponses: WeakSet<Response> = /* @__PURE__ */ new WeakSet();

/**
 * One call that someone is waiting on, and the options of its scope. The request is read only when a scope asks,
 * because in workerd each such read is a call into the runtime.
 */
export class Exchange implements OpenOptions, Recipient, Guest {
  scope: ScopeState | undefined;
  finished = false;
  /** Whether a result other than a response is held back until teardown has ended. */
  awaitTeardown = true;
  /** What else must settle before teardown begins. */
  kept: Promise<unknown>[] | undefined;
  /** Whether an error goes on to the platform, and not to a framework. */
  uncaught = false;
  env: unknown;
  values: readonly Provided[] | undefined;
  readonly #given: OpenOptions | undefined;
  readonly #request: Request | undefined;
  readonly #context: WatchedContext | undefined;
  #delivered = false;
  #hosting = false;

  constructor(context: WatchedContext | undefined, request: Request | undefined, given?: OpenOptions) {
    this.#context = context;
    this.#request = request;
    this.#given = given;
    this.env = given?.env;
    this.values = given?.values;
  }

  get name(): string | undefined {
    return this.#given?.name;
  }

  get deadline(): number | undefined {
    return this.#given?.deadline;
  }

  get overrides(): OpenOptions["overrides"] {
    return this.#given?.overrides;
  }

  get keeper(): ScopeState | undefined {
    return this.#given?.keeper;
  }

  get id(): string | undefined {
    // Only on Cloudflare is the header not the client's own.
    return this.#chosen("id") ? this.#given?.id : (this.#context && this.#request?.headers.get("cf-ray")) || undefined;
  }

  get signal(): AbortSignal | undefined {
    if (this.#delivered) return undefined;
    return this.#chosen("signal") ? this.#given?.signal : this.#request?.signal;
  }

  get discardBody(): boolean {
    return this.#request?.method === "HEAD";
  }

  /** An option that is given as undefined turns the request's off. */
  #chosen(option: keyof OpenOptions): boolean {
    return !!this.#given && option in this.#given;
  }

  /** Lets middleware further in find the scope by the request. */
  hostRequest(): void {
    this.#hosting = !!this.#request;
    host(this.scope as ScopeState, this.#request);
  }

  #end(): void {
    this.#context?.dismiss(this);
    if (this.#hosting) unhost(this.scope, this.#request as Request);
  }

  onDelivered(): void {
    this.#delivered = true;
    this.scope?.unfollow?.();
  }

  onOwnWork(): void {
    this.awaitTeardown = false;
  }

  /**
   * Returns a response as soon as it is ready, and tears down once its body has ended. Any other result waits for
   * teardown, so that a disposer's failure reaches the caller.
   */
  respond<T>(app: Container, handler: (scope: ScopeState) => T): Promise<Awaited<T>> {
    return new Promise((resolve, reject) => {
      let answered = false;
      const answer = (result: unknown) => {
        if (!answered) resolve(result as Awaited<T>);
        answered = true;
      };
      const refuse = (error: unknown) => {
        if (answered) return;
        answered = true;
        if (this.uncaught) reportUncaught(app, error);
        reject(error);
      };
      const serve = async (scope: ScopeState) => {
        this.scope = scope;
        try {
          const result = await handler(scope);
          if (!(result instanceof Response)) {
            if (this.kept || !this.awaitTeardown) answer(result);
          } else if (result === scope.held.complete || detachedResponses.has(result)) {
            answer(result);
          } else {
            const { response, ended } = await watchBody(result, this);
            answer(response);
            if (ended) await ended;
          }
          while (this.kept?.length) await this.kept.pop();
          return result;
        } catch (error) {
          refuse(error);
          throw error;
        } finally {
          this.finished = true;
        }
      };
      const context = this.#context;
      context?.admit(this);
      const whole = app.run(serve as () => Promise<unknown>, this).then(
        (result) => {
          this.#end();
          answer(result);
        },
        (error) => {
          this.#end();
          refuse(error);
        },
      );
      // All of it is in waitUntil from the start: a Worker whose client leaves is otherwise stopped where it stands,
      // with no teardown, and with any singleton that it was creating pending for ever.
      if (this.keeper) this.keeper.defer(whole);
      else context?.keepAlive(whole);
    });
  }
}
