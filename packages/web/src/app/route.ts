import { checkMiddleware, type Action, type Middleware } from './handlers.js';
import type { Pattern } from '../patterns/pattern.js';

/** What the dispatcher knows of a route or a guard. */
export interface Endpoint {
  /** Undefined for all methods. */
  readonly methods: readonly string[] | undefined;
  readonly pattern: Pattern;
  readonly actions: readonly Action[];
  /** Each group's list, from the outermost, and then its own. They are shared, so a later `use` counts too. */
  readonly middleware: readonly Middleware[][];
}

export let endpointOf: (route: Route) => Endpoint;

/** One registered route. */
export class Route<P = Readonly<Record<string, string | undefined>>> {
  readonly #endpoint: Endpoint;
  readonly #name: (name: string) => void;

  static {
    endpointOf = (route) => route.#endpoint;
  }

  constructor(endpoint: Endpoint, name: (name: string) => void) {
    this.#endpoint = endpoint;
    this.#name = name;
  }

  /** Names it for `pathFor`. */
  setName(name: string): this {
    this.#name(name);
    return this;
  }

  /** Runs middleware around this route's handlers. */
  use(...middleware: Middleware<P>[]): this {
    this.#endpoint.middleware.at(-1)!.push(...checkMiddleware(middleware));
    return this;
  }
}
