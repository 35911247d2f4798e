import { scope, type Models, type ScopeOptions } from 'storm-orm';
import { checkOptions, observe } from 'storm-orm/internal/web';
import {
  EventHandler,
  type EventDispatcher,
  type EventStatus,
  type Listener,
} from '../events/event-handler.js';
import type { WebRequest } from '../http/request.js';
import type { WebResponse } from '../http/response.js';
import { STOPPED, type Action, type Strategy } from './handlers.js';
import { RouteSet } from './route-set.js';
import type { Router } from './router.js';
import { Routes } from './routes.js';
import { Views } from '../views/views.js';
import { Controllers, type Controller } from './controllers.js';
import { Exchange } from './exchange.js';
import { answerFailure } from './failures.js';
import { listen, type ListenOptions, type Server } from './server.js';

/** What `createApp` takes. */
export interface AppOptions {
  /** The folder of the Handlebars files. */
  readonly views?: string;
  /** The database of each request's scope, in place of the default. */
  readonly database?: ScopeOptions['database'];
  /** In bytes. The default is 1,048,576. */
  readonly bodyLimit?: number;
  /** Lets a POST say PUT, PATCH or DELETE in `_method`. */
  readonly methodOverride?: boolean;
  readonly strategy?: Strategy;
  /** Hears of the errors that are the server's fault. The default is `console.error`. */
  readonly log?: (error: unknown, request: WebRequest) => void;
  /** Runs after an error has been given its status and JSON, and may answer otherwise, with a page for instance. */
  readonly onError?: (error: unknown, request: WebRequest, response: WebResponse) => unknown;
}

/** The second argument of `router`. */
export interface RouterOptions {
  /** The router whose guards and routes it inherits. The default is the app's own. */
  readonly parent?: string;
  /** Which requests it serves. Of several routers that would, the last does. */
  readonly when?: (request: WebRequest) => boolean;
}

type Bound = (...args: unknown[]) => unknown;

/** Routes, events and views. It is a Fetch handler, so it runs with no socket too. */
export class App extends Routes {
  readonly views: Views;
  readonly #options: AppOptions;
  readonly #scope: ScopeOptions | undefined;
  readonly #main: RouteSet;
  readonly #named = new Map<string, RouteSet>();
  readonly #controllers = new Controllers();
  readonly #bound = new WeakMap<object, Bound>();
  readonly #routed = new WeakMap<object, { readonly event: string; answer?: unknown }>();
  #events: EventDispatcher = new EventHandler();

  constructor(options: AppOptions) {
    const set = new RouteSet();
    super({ set, prefix: '', middleware: [], resolve: (handler) => this.#resolve(handler) });
    checkOptions('createApp', options, [
      'views',
      'database',
      'bodyLimit',
      'methodOverride',
      'strategy',
      'log',
      'onError',
    ]);
    const { bodyLimit = 0 } = options;
    if (typeof bodyLimit !== 'number' || !(bodyLimit >= 0))
      throw new RangeError('createApp: bodyLimit is a number of bytes.');
    this.#main = set;
    this.#options = options;
    this.#scope = options.database && { database: options.database };
    this.views = new Views(options.views).addHelper('pathFor', (name: string, { hash }: { hash: object }) =>
      this.pathFor(name, hash),
    );
  }

  /** Answers a request, in a Storm scope of its own. */
  readonly fetch = (request: Request): Promise<Response> => scope(() => this.#answer(request), this.#scope);

  /** `fetch`, from a path: for tests. */
  async request(path: string, init?: RequestInit): Promise<Response> {
    return this.fetch(new Request(path.startsWith('/') ? `http://localhost${path}` : path, init));
  }

  listen(options: ListenOptions = {}): Promise<Server> {
    checkOptions('listen', options, ['port', 'host']);
    return listen(this.fetch, options);
  }

  /** Registers a controller for `'Name@action'`, and adds the routes that it declares, each named `'Name@action'`. */
  controller<C extends Controller>(name: string, controller: C): this {
    this.#controllers.add(name, controller);
    for (const [where, action] of Object.entries(controller.routes ?? {})) {
      const [methods = '', pattern = ''] = where.split(/ +(.*)/);
      const [handler, route] = [`${name}@${action}`, this.route(methods, pattern, `${name}@${action}`)];
      if (!this.#main.names.has(handler)) route.setName(handler);
    }
    return this;
  }

  /** A named router. It has its parent's guards and routes, and a route of its own overrides them. */
  router(name: string, options: RouterOptions = {}): Routes {
    checkOptions('router', options, ['parent', 'when']);
    const parent = options.parent === undefined ? this.#main : this.#named.get(options.parent);
    if (!parent) throw new RangeError(`There is no router ${options.parent} for ${name} to inherit from.`);
    if (this.#named.has(name)) throw new RangeError(`Another router is named ${name}.`);
    const set = new RouteSet(parent, options.when);
    this.#named.set(name, set);
    return new Routes({ set, prefix: '', middleware: [], resolve: (handler) => this.#resolve(handler) });
  }

  getRouter(): Router {
    return this.#main.router;
  }

  /** Replaces what matches the app's own routes. The new router is given those that exist. */
  setRouter(router: Router): this {
    this.#main.router = router;
    return this;
  }

  /** A higher priority hears first. The pattern is a name, a name with `%s`, or a regular expression. */
  on<Args extends unknown[]>(
    pattern: string | RegExp,
    listener: Listener<App, Args>,
    priority?: number,
  ): this {
    this.#events.on(pattern, this.#bind(listener), priority);
    return this;
  }

  /** Takes away one listener of this pattern, or all of them. */
  off<Args extends unknown[]>(pattern: string | RegExp, listener?: Listener<App, Args>): this {
    this.#events.off(pattern, listener && this.#bind(listener));
    return this;
  }

  trigger(name: string, ...args: unknown[]): Promise<EventStatus> {
    return this.#events.trigger(name, ...args);
  }

  getEventHandler(): EventDispatcher {
    return this.#events;
  }

  /** Listeners stay with the handler that they were added to. */
  setEventHandler(handler: EventDispatcher): this {
    this.#events = handler;
    return this;
  }

  /** Triggers `'User created'`, `updated`, `deleted` and `restored`, with the model, after each commit. Answers the function that ends it. */
  emitModelEvents(models: Models): () => void {
    return observe(models, (name, change, model) => this.trigger(`${name} ${change}`, model));
  }

  #bind(listener: unknown): Bound {
    if (typeof listener !== 'function')
      throw new TypeError(`A handler or listener must be a function, not ${typeof listener}.`);
    if (!this.#bound.has(listener))
      this.#bound.set(listener, (...args) => this.#hear(listener as Bound, args));
    return this.#bound.get(listener)!;
  }

  /** In the event of a route, what a listener returns is an answer, as a handler's is. */
  #hear(listener: Bound, args: unknown[]): unknown {
    const [value, routed] = [listener.apply(this, args), this.#routed.get(args[0] as object)];
    if (!routed || routed.event !== this.#events.getMeta().event) return value;
    return Promise.resolve(value).then((answer) => {
      if (answer === undefined || answer === true || args.includes(answer)) return true;
      routed.answer = answer || undefined;
      return false;
    });
  }

  #resolve(handler: unknown): Action {
    const { strategy = (call, request, response): unknown => call(request, response) } = this.#options;
    if (typeof handler !== 'string') {
      const bound = this.#bind(handler);
      return (request, response) => strategy(bound, request, response);
    }
    const method = this.#controllers.action(handler);
    if (method) return (request, response) => strategy(method(this), request, response);
    return async (request, response) => {
      const routed = this.#routed.set(request, { event: handler }).get(request)!;
      const status = await this.trigger(handler, request, response).finally(() =>
        this.#routed.delete(request),
      );
      // A misspelt guard must not let everyone in.
      if (status === 404) throw new Error(`A route names the event "${handler}", which has no listener.`);
      return status === 308 ? (routed.answer ?? STOPPED) : undefined;
    };
  }

  readonly #render = (view: string, data: object): string => this.views.render(view, data);

  readonly #setFor = (request: WebRequest): RouteSet =>
    (this.#named.size > 0 ? [...this.#named.values()].findLast((set) => set.when?.(request)) : undefined) ??
    this.#main;

  #answer(raw: Request): Response | Promise<Response> {
    const exchange = new Exchange(this, raw, this.#render);
    const respond = (): Response => exchange.outgoing.toResponse(raw.method === 'HEAD');
    const fail = (error: unknown): Promise<Response> => this.#recover(exchange, error).then(respond);
    try {
      const pending = exchange.run(
        this.#setFor,
        this.#options.bodyLimit ?? 1024 * 1024,
        this.#options.methodOverride === true,
      );
      return pending ? pending.then(respond).catch(fail) : respond();
    } catch (error) {
      return fail(error);
    }
  }

  async #recover({ request, response, outgoing }: Exchange, error: unknown): Promise<void> {
    const { log = (fault): void => console.error(fault), onError } = this.#options;
    const answer = (fault: unknown): void => {
      outgoing.reset();
      if (answerFailure(fault, response)) log(fault, request);
    };
    answer(error);
    try {
      outgoing.take(await onError?.(error, request, response));
    } catch (fault) {
      answer(fault);
    }
  }
}

/** Makes an app. */
export function createApp(options: AppOptions = {}): App {
  return new App(options);
}
