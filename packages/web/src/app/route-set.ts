import type { WebRequest } from '../http/request.js';
import type { Endpoint, Route } from './route.js';
import { Router } from './router.js';

/** The routes and guards of the app itself, or of one named router. */
export class RouteSet {
  readonly parent: RouteSet | undefined;
  readonly when: ((request: WebRequest) => boolean) | undefined;
  /** What `use` and `before` added, in order. They run ahead of every route, wherever those were added. */
  readonly guards: Endpoint[] = [];
  readonly names = new Map<string, Route>();
  readonly #routes: Route[] = [];
  #router = new Router();

  constructor(parent?: RouteSet, when?: (request: WebRequest) => boolean) {
    this.parent = parent;
    this.when = when;
  }

  get router(): Router {
    return this.#router;
  }

  /** The new one is given the routes so far. */
  set router(router: Router) {
    if (router !== this.#router) for (const route of this.#routes) router.add(route);
    this.#router = router;
  }

  add(route: Route): void {
    this.#routes.push(route);
    this.#router.add(route);
  }

  named(name: string): Route | undefined {
    return this.names.get(name) ?? this.parent?.named(name);
  }
}
