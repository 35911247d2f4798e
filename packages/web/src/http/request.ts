import { parse as parseCookies } from 'hono/utils/cookie';
import { checkKey } from './body.js';

type Values = Record<string, unknown>;

/** What the dispatcher has learnt of a request. */
export interface Incoming {
  method: string;
  path: string;
  search: string;
  body: unknown;
  bytes: Uint8Array | undefined;
  params: Readonly<Record<string, string>>;
  variables: readonly string[];
}

/** One request, as handlers see it. Its body has been read already. */
export class WebRequest<P = Readonly<Record<string, string | undefined>>> {
  /** The Fetch request. Its body has been read: use `body` or `bytes`. */
  readonly raw: Request;
  readonly #incoming: Incoming;
  #query: Record<string, string | string[]> | undefined;
  #cookies: Record<string, string> | undefined;
  #staged: Values | undefined;

  constructor(raw: Request, incoming: Incoming) {
    this.raw = raw;
    this.#incoming = incoming;
  }

  /** In capitals, after any `_method` override. */
  get method(): string {
    return this.#incoming.method;
  }

  /** As routes match it: decoded but for `%2F` and `%25`, with no doubled or trailing slash. */
  get path(): string {
    return this.#incoming.path;
  }

  /** With its port, as the client named it. */
  get host(): string {
    return new URL(this.raw.url).host;
  }

  /** The named parts of the running handler's pattern, decoded. */
  get params(): P {
    return this.#incoming.params as P;
  }

  /** A key that comes more than once has a list. */
  get query(): Readonly<Record<string, string | string[] | undefined>> {
    if (this.#query) return this.#query;
    const query = Object.create(null) as Record<string, string | string[]>;
    for (const [key, value] of new URLSearchParams(this.#incoming.search)) {
      const earlier = query[checkKey(key)];
      if (Array.isArray(earlier)) earlier.push(value);
      else query[key] = earlier === undefined ? value : [earlier, value];
    }
    return (this.#query = query);
  }

  /** The JSON, or the form's fields; undefined for any other body. */
  get body(): unknown {
    return this.#incoming.body;
  }

  /** The body as it came. */
  get bytes(): Uint8Array {
    return this.#incoming.bytes ?? new Uint8Array();
  }

  get cookies(): Readonly<Record<string, string | undefined>> {
    return (this.#cookies ??= Object.assign(
      Object.create(null) as Record<string, string>,
      parseCookies(this.getHeader('cookie') ?? ''),
    ));
  }

  getHeader(name: string): string | undefined {
    return this.raw.headers.get(name) ?? undefined;
  }

  /** Whether it has one of these methods, in any case. */
  is(...methods: string[]): boolean {
    return methods.some((method) => method.toUpperCase() === this.method);
  }

  /** What each placeholder, star or group of the pattern matched, from the left. */
  getVariables(): readonly string[];
  getVariables(index: number): string | undefined;
  getVariables(index?: number): unknown {
    return index === undefined ? this.#incoming.variables : this.#incoming.variables[index];
  }

  /** The query, the body, the params and what `setStage` was given. Of two with one key, the later wins. */
  getStage(): Values;
  getStage(key: string): unknown;
  getStage(key?: string): unknown {
    const { body, params } = this.#incoming;
    const fields = typeof body === 'object' && !Array.isArray(body) ? body : undefined;
    const stage = Object.assign(
      Object.create(null) as Values,
      this.query,
      fields,
      params,
      this.#staged,
    ) as Values;
    return key === undefined ? stage : stage[key];
  }

  /** Passes a value to later handlers. Until it is set, a client can give that key any value. */
  setStage(key: string, value: unknown): this {
    (this.#staged ??= Object.create(null) as Values)[key] = value;
    return this;
  }
}
