import { METHODS } from 'node:http';
import { checkMiddleware, type Action, type Handler, type Middleware } from './handlers.js';
import type { Params } from '../patterns/params.js';
import { compile, joined } from '../patterns/pattern.js';
import { endpointOf, Route, type Endpoint } from './route.js';
import type { RouteSet } from './route-set.js';

type ParamsOf<Prefix extends string, P> = P extends string ? Params<`${Prefix}/${P}`> : Params<string>;

/** A function, an event's name, or `'Controller@action'`. */
type Handlers<Prefix extends string, P> = (Handler<ParamsOf<Prefix, P>> | string)[];

type Adder<Prefix extends string> = <P extends string | RegExp>(
  pattern: P,
  ...handlers: Handlers<Prefix, P>
) => Route<ParamsOf<Prefix, P>>;

/** Where routes are being added. */
export interface Place {
  readonly set: RouteSet;
  readonly prefix: string;
  /** The lists of the groups around, from the outermost. */
  readonly middleware: readonly Middleware[][];
  readonly resolve: (handler: unknown) => Action;
}

/** Adds routes to an app, a named router or a group. */
export class Routes<Prefix extends string = ''> {
  readonly #place: Place;

  constructor(place: Place) {
    this.#place = place;
  }

  /** It answers HEAD too. */
  readonly get: Adder<Prefix> = (pattern, ...handlers) => this.route('GET', pattern, ...handlers);
  readonly post: Adder<Prefix> = (pattern, ...handlers) => this.route('POST', pattern, ...handlers);
  readonly put: Adder<Prefix> = (pattern, ...handlers) => this.route('PUT', pattern, ...handlers);
  readonly patch: Adder<Prefix> = (pattern, ...handlers) => this.route('PATCH', pattern, ...handlers);
  readonly delete: Adder<Prefix> = (pattern, ...handlers) => this.route('DELETE', pattern, ...handlers);
  readonly options: Adder<Prefix> = (pattern, ...handlers) => this.route('OPTIONS', pattern, ...handlers);
  readonly head: Adder<Prefix> = (pattern, ...handlers) => this.route('HEAD', pattern, ...handlers);

  /** For every method, and without a pattern for every path. */
  all<P extends string | RegExp>(pattern: P, ...handlers: Handlers<Prefix, P>): Route<ParamsOf<Prefix, P>>;
  all(handler: Handler<Params<Prefix>>, ...others: Handlers<Prefix, ''>): Route<Params<Prefix>>;
  all(...given: unknown[]): unknown {
    return this.#add(undefined, ...withPattern(given));
  }

  /** The same as `all`. */
  readonly any: Routes<Prefix>['all'] = this.all.bind(this);

  /** For a list of methods, or `'GET|POST'`. */
  route<P extends string | RegExp>(
    methods: string | readonly string[],
    pattern: P,
    ...handlers: Handlers<Prefix, P>
  ): Route<ParamsOf<Prefix, P>> {
    return this.#add(methodsIn(methods), pattern, handlers) as never;
  }

  /** The same as `route`. */
  readonly match: Routes<Prefix>['route'] = this.route.bind(this);

  /**
   * Middleware for the paths of a pattern, or with none, for every request. In a group and with no pattern, it is for
   * the group's routes.
   */
  use(...middleware: Middleware<Params<Prefix>>[]): this;
  use<P extends string | RegExp>(pattern: P, ...middleware: Middleware<ParamsOf<Prefix, P>>[]): this;
  use(...given: unknown[]): this {
    const { set, prefix, middleware } = this.#place;
    const [pattern, own] = withPattern(given);
    if (middleware.length > 0 && typeof given[0] === 'function')
      middleware.at(-1)!.push(...checkMiddleware(own));
    else
      set.guards.push({
        methods: undefined,
        pattern: compile(prefix, pattern),
        actions: [],
        middleware: [checkMiddleware(own)],
      });
    return this;
  }

  /** Handlers that run ahead of the routes. One that answers ends the request, and `false` answers 403. */
  before(...handlers: Handler<Params<Prefix>>[] | [string]): this;
  before<P extends string | RegExp>(pattern: P, ...handlers: Handlers<Prefix, P>): this;
  before<P extends string | RegExp>(
    methods: string | readonly string[],
    pattern: P,
    ...handlers: Handlers<Prefix, P>
  ): this;
  before(...given: unknown[]): this {
    if (given.length === 1 && typeof given[0] === 'string' && !given[0].startsWith('/')) given.unshift('/**');
    const [first] = given;
    // A guard's pattern must begin with a slash or a star, or a misspelt method would be taken for one.
    const hasMethods = Array.isArray(first) || (typeof first === 'string' && !/^[/*[]/.test(first));
    const methods = hasMethods ? methodsIn(given.shift() as string) : undefined;
    this.#place.set.guards.push({ ...this.#endpoint(methods, ...withPattern(given)), middleware: [] });
    return this;
  }

  /** Routes under a prefix. Answers the group, so that `use` can follow. */
  group<P extends string>(
    prefix: P,
    define: (group: Routes<`${Prefix}/${P}`>) => unknown,
  ): Routes<`${Prefix}/${P}`> {
    const place = this.#place;
    const group = new Routes<`${Prefix}/${P}`>({
      ...place,
      prefix: joined(place.prefix, prefix),
      middleware: [...place.middleware, []],
    });
    define(group);
    return group;
  }

  /** The path of a named route, with these params and this query. */
  pathFor(
    name: string,
    params: object = {},
    query: Readonly<Record<string, string | number | null | undefined>> = {},
  ): string {
    const route = this.#place.set.named(name);
    if (!route) throw new RangeError(`No route is named ${name}. Name one with setName().`);
    const search = new URLSearchParams(
      Object.entries(query).flatMap(([key, value]): [string, string][] =>
        (value ?? undefined) === undefined ? [] : [[key, String(value)]],
      ),
    );
    return (
      endpointOf(route).pattern.fill(params as Record<string, unknown>) +
      (search.size > 0 ? `?${search.toString()}` : '')
    );
  }

  #endpoint(methods: string[] | undefined, pattern: string | RegExp, handlers: readonly unknown[]): Endpoint {
    const { prefix, middleware, resolve } = this.#place;
    const compiled = compile(prefix, pattern);
    if (handlers.length === 0) throw new TypeError(`The route ${String(pattern)} needs a handler.`);
    return { methods, pattern: compiled, actions: handlers.map(resolve), middleware: [...middleware, []] };
  }

  #add(methods: string[] | undefined, pattern: string | RegExp, handlers: readonly unknown[]): Route {
    const { set } = this.#place;
    const route: Route = new Route(this.#endpoint(methods, pattern, handlers), (name) => {
      if ((set.names.get(name) ?? route) !== route) throw new RangeError(`Another route is named ${name}.`);
      set.names.set(name, route);
    });
    set.add(route);
    return route;
  }
}

function withPattern(given: readonly unknown[]): [string | RegExp, unknown[]] {
  return typeof given[0] === 'function' ? ['/**', [...given]] : [given[0] as string, given.slice(1)];
}

function methodsIn(given: string | readonly string[]): string[] {
  const methods = (typeof given === 'string' ? given.split('|') : given).map((method) =>
    method.trim().toUpperCase(),
  );
  const unknown = methods.find((method) => !METHODS.includes(method));
  if (unknown !== undefined || methods.length === 0)
    throw new TypeError(`"${unknown ?? ''}" is no HTTP method. A pattern begins with a slash.`);
  return methods;
}
