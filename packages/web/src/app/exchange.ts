import { onRollback } from 'storm-orm/internal/web';
import { parse, readBytes } from '../http/body.js';
import { HttpError } from '../http/http-error.js';
import { normalize } from '../http/path.js';
import { WebRequest, type Incoming } from '../http/request.js';
import { Outgoing, WebResponse } from '../http/response.js';
import { STOPPED, type Middleware } from './handlers.js';
import type { Captures } from '../patterns/pattern.js';
import { endpointOf, type Endpoint } from './route.js';
import type { RouteSet } from './route-set.js';
import type { RouteMatch } from './router.js';
import type { App } from './app.js';

/** What may or may not have to wait. A promise for each step would cost more than a simple request does. */
type Pending = Promise<void> | void;

const NO_PARAMS = Object.freeze({});
const OVERRIDES = ['PUT', 'PATCH', 'DELETE'];

function then(pending: Pending, next: () => Pending): Pending {
  return pending ? pending.then(next) : next();
}

function accepts({ methods }: Endpoint, method: string): boolean {
  return !methods || methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

/** One request on its way through guards, middleware and routes. */
export class Exchange {
  readonly request: WebRequest;
  readonly response: WebResponse;
  readonly outgoing = new Outgoing();
  readonly #app: App;
  readonly #incoming: Incoming;

  constructor(app: App, raw: Request, render: (view: string, data: object) => string) {
    const [, path = '', search = ''] = /^[^/]*\/\/[^/?#]*([^?#]*)([^#]*)/.exec(raw.url) ?? [];
    this.#app = app;
    this.#incoming = {
      method: raw.method.toUpperCase(),
      path: path || '/',
      search,
      body: undefined,
      bytes: undefined,
      params: NO_PARAMS,
      variables: [],
    };
    this.request = new WebRequest(raw, this.#incoming);
    this.response = new WebResponse(this.outgoing, render);
  }

  run(setFor: (request: WebRequest) => RouteSet, bodyLimit: number, methodOverride: boolean): Pending {
    const incoming = this.#incoming;
    incoming.path = normalize(incoming.path);
    const bodiless = incoming.method === 'GET' || incoming.method === 'HEAD';
    return then(bodiless ? undefined : this.#readBody(bodyLimit, methodOverride), () => {
      const sets: RouteSet[] = [];
      for (let set: RouteSet | undefined = setFor(this.request); set; set = set.parent) sets.push(set);
      const guards = sets.length === 1 ? sets[0]!.guards : sets.toReversed().flatMap((set) => set.guards);
      return this.#guard(guards, 0, () => this.#route(sets));
    });
  }

  async #readBody(limit: number, methodOverride: boolean): Promise<void> {
    const [incoming, { request }] = [this.#incoming, this];
    incoming.bytes = await readBytes(request.raw, limit);
    incoming.body = await parse(incoming.bytes, request.getHeader('content-type') ?? '');
    const asked = methodOverride && incoming.method === 'POST' ? request.getStage('_method') : undefined;
    if (asked === undefined) return;
    if (typeof asked !== 'string' || !OVERRIDES.includes(asked.toUpperCase()))
      throw new HttpError(400, `_method is one of ${OVERRIDES.join(', ')}.`);
    incoming.method = asked.toUpperCase();
    if (typeof incoming.body === 'object' && incoming.body) Reflect.deleteProperty(incoming.body, '_method');
  }

  #guard(guards: readonly Endpoint[], from: number, last: () => Pending): Pending {
    const { method, path, raw } = this.request;
    // A handler gets %2F as a slash, so a guard must see it as one too.
    const asFolders = path.includes('%2F') && path.replace(/(?:%2F|\/)+/g, '/').replace(/(?<=.)\/$/, '');
    for (let n = from; n < guards.length; n++) {
      const guard = guards[n]!;
      // An overridden request is guarded as both of its methods.
      const captures =
        (accepts(guard, method) || accepts(guard, raw.method)) &&
        (guard.pattern.match(path) ?? (asFolders && guard.pattern.match(asFolders)));
      if (!captures) continue;
      const rest = (): Pending => (this.outgoing.answered ? undefined : this.#guard(guards, n + 1, last));
      return this.#around(guard.middleware.flat(), 0, captures, () =>
        then(this.#act(guard, 0, captures, true), rest),
      );
    }
    return last();
  }

  /** The nearest router with a route for this method and path has the request to itself. */
  #route(sets: readonly RouteSet[]): Pending {
    const { method, path } = this.request;
    const others: RouteMatch[] = [];
    for (const set of sets) {
      const all = set.router.match(path);
      const matches = all.filter(({ route }) => accepts(endpointOf(route), method));
      const own = ({ route }: RouteMatch): number =>
        Number(endpointOf(route).methods?.includes('GET') === false);
      if (method === 'HEAD') matches.sort((a, b) => own(b) - own(a));
      if (matches.length > 0) return this.#try(matches, 0);
      others.push(...all);
    }
    if (others.length === 0) return this.#try([], 0);
    const methods = others
      .flatMap(({ route }) => endpointOf(route).methods!)
      .flatMap((each) => (each === 'GET' ? [each, 'HEAD'] : each));
    this.response.setHeader('allow', [...new Set(methods)].join(', '));
    throw new HttpError(405, 'Method not allowed.');
  }

  #try(matches: readonly RouteMatch[], n: number): Pending {
    const { outgoing } = this;
    if (outgoing.answered) return;
    const match = matches[n];
    if (!match) {
      if (n > 0 && outgoing.status !== undefined) return;
      throw new HttpError(404, 'Not found.');
    }
    const endpoint = endpointOf(match.route);
    const middleware = endpoint.middleware.some((list) => list.length > 0) ? endpoint.middleware.flat() : [];
    return then(
      this.#around(middleware, 0, match, () => this.#act(endpoint, 0, match, false)),
      () => this.#try(matches, n + 1),
    );
  }

  #around(middleware: readonly Middleware[], n: number, captures: Captures, inner: () => Pending): Pending {
    if (n === middleware.length) return inner();
    let called: Promise<void> | undefined;
    let ended = false;
    const inside = async (): Promise<void> => {
      try {
        if (!this.outgoing.answered) await this.#around(middleware, n + 1, captures, inner);
      } finally {
        ended = true;
        this.#enter(captures);
      }
    };
    let takeBack: (() => void) | undefined;
    const next = (): Promise<void> => {
      // A transaction is being retried. The answer so far tells of work that is gone.
      if (takeBack && ended) {
        takeBack();
        [called, takeBack, ended] = [undefined, undefined, false];
      }
      if (!called) {
        const restore = this.outgoing.mark();
        onRollback(() => (takeBack = restore));
      }
      // Handled here, so that middleware which does not await it cannot end the process.
      (called ??= inside()).catch(() => {});
      return called;
    };
    const outside = async (): Promise<void> => {
      this.#enter(captures);
      const value: unknown = await middleware[n]!.call(this.#app, this.request, this.response, next);
      if (value === false && !this.outgoing.answered) throw new HttpError(403, 'Forbidden.');
      if (typeof value !== 'boolean') this.outgoing.take(value);
      if (called && !(ended && this.outgoing.answered)) await called;
      else if (!called && !this.outgoing.answered)
        throw new Error(
          'A middleware neither answered nor called next(). For one that only looks, use before().',
        );
    };
    return outside();
  }

  #act(endpoint: Endpoint, n: number, captures: Captures, guarding: boolean): Pending {
    const action = endpoint.actions[n];
    if (!action || this.outgoing.answered) return;
    this.#enter(captures);
    const after = (value: unknown): Pending => {
      const refused = value === STOPPED || (guarding && !value && value !== undefined);
      if (refused && !this.outgoing.answered) throw new HttpError(403, 'Forbidden.');
      if (!refused && !(guarding && value === true)) this.outgoing.take(value);
      return this.#act(endpoint, n + 1, captures, guarding);
    };
    const value = action(this.request, this.response);
    return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
      ? Promise.resolve(value).then(after)
      : after(value);
  }

  #enter({ params, variables }: Captures): void {
    this.#incoming.params = params;
    this.#incoming.variables = variables;
  }
}
