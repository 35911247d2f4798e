import { validateHeaderName, validateHeaderValue } from 'node:http';
import { serialize } from 'hono/utils/cookie';
import { WebRequest } from './request.js';

/** A cookie is `httpOnly`, `sameSite: 'Lax'` and for the whole site unless these say otherwise. */
export interface CookieOptions {
  readonly maxAge?: number;
  readonly expires?: Date;
  readonly path?: string;
  readonly domain?: string;
  readonly secure?: boolean;
  readonly httpOnly?: boolean;
  readonly sameSite?: 'Strict' | 'Lax' | 'None';
}

type Content = string | Uint8Array | ReadableStream<Uint8Array> | null;

interface Envelope {
  error: boolean;
  message?: string;
  validation?: Record<string, string[]>;
  results?: unknown;
}

/** What the handlers have said so far. */
export class Outgoing {
  status: number | undefined;
  content: Content | undefined;
  envelope: Envelope | undefined;
  readonly headers: Record<string, string> = { 'x-content-type-options': 'nosniff' };
  cookies: string[] | undefined;

  /** A refusal's status is an answer on its own, so that a guard which only sets one lets nobody in. */
  get answered(): boolean {
    return (
      this.content !== undefined ||
      this.envelope !== undefined ||
      (this.status !== undefined && (this.status >= 300 || this.status === 204))
    );
  }

  /** Takes what a handler returned as the answer. Undefined and null are none. */
  take(value: unknown): void {
    if (value === undefined || value === null || value instanceof WebResponse || value instanceof WebRequest)
      return;
    if (typeof value === 'string') this.put(value, 'text/plain; charset=utf-8');
    else if (value instanceof Uint8Array || value instanceof ReadableStream)
      this.put(value, 'application/octet-stream');
    // By its tag, since Hono's server replaces the class.
    else if (Object.prototype.toString.call(value) === '[object Response]' || value instanceof Response)
      this.#adopt(value as Response);
    else this.put(toJson(value), 'application/json');
  }

  put(content: Content, fallbackType: string): void {
    this.dropContent();
    this.content = content;
    this.headers['content-type'] ??= fallbackType;
  }

  /** Its type goes with it, or later text would be sent as the HTML that it replaced. */
  dropContent(): void {
    if (this.content !== undefined) delete this.headers['content-type'];
    this.content = undefined;
  }

  /** Answers a function that puts the answer back as it is now. */
  mark(): () => void {
    const { status, content, envelope, headers, cookies } = this;
    const saved = {
      status,
      content,
      envelope: envelope && { ...envelope },
      headers: { ...headers },
      cookies: cookies?.slice(),
    };
    return () => void Object.assign(this, saved);
  }

  /** Forgets an answer that failed half way. Other headers stay, such as those for CORS. */
  reset(): void {
    this.status = this.content = this.envelope = undefined;
    for (const name of Object.keys(this.headers))
      if (/^(?:content-(?!security)|location|etag|cache-control)/.test(name)) delete this.headers[name];
  }

  toResponse(bodiless: boolean): Response {
    const { envelope } = this;
    if (this.content === undefined && envelope) this.put(toJson(envelope), 'application/json');
    const status = this.status ?? (envelope?.error ? (envelope.validation ? 422 : 400) : 200);
    const empty = bodiless || status === 204 || status === 205 || status === 304;
    if (empty && this.content instanceof ReadableStream) this.content.cancel().catch(() => {});
    const headers = this.cookies
      ? [...Object.entries(this.headers), ...this.cookies.map((cookie) => ['set-cookie', cookie])]
      : this.headers;
    return new Response(empty ? null : (this.content ?? null), { status, headers });
  }

  #adopt({ status, body, headers }: Response): void {
    [this.status, this.content] = [status, body];
    for (const [name, value] of headers) {
      if (name === 'set-cookie') (this.cookies ??= []).push(value);
      else this.headers[name] = value;
    }
  }
}

/** A model gives its JSON, which has no hidden field. */
function keysOf(results: unknown): object {
  const json = (results as { toJSON?: () => unknown } | undefined)?.toJSON?.() ?? results ?? {};
  if (typeof json === 'object' && !Array.isArray(json)) return json;
  throw new TypeError(
    'setResults(key, value) cannot add to results that are no object. Give those a key too.',
  );
}

function toJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    return JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? String(part) : part));
  }
}

/** The answer to one request, as handlers build it. */
export class WebResponse {
  readonly #outgoing: Outgoing;
  readonly #render: (view: string, data: object) => string;

  constructor(outgoing: Outgoing, render: (view: string, data: object) => string) {
    this.#outgoing = outgoing;
    this.#render = render;
  }

  /** The status that was set, if one was. */
  getStatus(): number | undefined {
    return this.#outgoing.status;
  }

  /** 204, and any status from 300 up, is an answer on its own. */
  setStatus(status: number): this {
    if (!Number.isInteger(status) || status < 200 || status > 599)
      throw new RangeError(`A status is from 200 to 599, not ${status}.`);
    this.#outgoing.status = status;
    return this;
  }

  /** It throws for a line break, which would start another header. */
  setHeader(name: string, value: string): this {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    if (name.toLowerCase() === 'set-cookie') (this.#outgoing.cookies ??= []).push(value);
    else this.#outgoing.headers[name.toLowerCase()] = value;
    return this;
  }

  setCookie(name: string, value: string, options?: CookieOptions): this {
    return this.setHeader(
      'set-cookie',
      serialize(name, value, { path: '/', httpOnly: true, sameSite: 'Lax', ...options }),
    );
  }

  /** Text is plain unless `type` says otherwise, so that a user's text never becomes HTML by accident. */
  setContent(content: string | Uint8Array | ReadableStream<Uint8Array>, type?: string): this {
    this.#outgoing.take(content ?? '');
    if (type !== undefined)
      this.setHeader('content-type', /^text\/[^;]+$/.test(type) ? `${type}; charset=utf-8` : type);
    return this;
  }

  /** The `results` of the JSON `{ error, message, validation, results }`, or one key of them. */
  setResults(results: unknown): this;
  setResults(key: string, value: unknown): this;
  setResults(...given: unknown[]): this {
    if (given.at(-1) instanceof Promise) throw new TypeError('setResults() was given a promise. Await it.');
    const envelope = this.#envelope();
    envelope.results =
      given.length < 2 ? given[0] : { ...keysOf(envelope.results), [given[0] as string]: given[1] };
    return this;
  }

  /** The status is 400 unless one is set, or 422 with `addValidation`. */
  setError(error: boolean, message?: string): this {
    if (error) this.#outgoing.dropContent();
    Object.assign(this.#envelope(), { error, message });
    return this;
  }

  /** Adds a message to a field's list, and makes the answer an error. */
  addValidation(field: string, message: string): this {
    const envelope = Object.assign(this.#envelope(), { error: true });
    ((envelope.validation ??= Object.create(null) as Record<string, string[]>)[field] ??= []).push(message);
    return this;
  }

  /** 303 has the browser follow with a GET, whatever the method was. */
  redirect(location: string, status: 301 | 302 | 303 | 307 | 308 = 303): this {
    return this.setHeader('location', location.replace(/[^!-~]+/g, encodeURI)).setStatus(status);
  }

  /** Answers with a view, as HTML. */
  render(view: string, data: object = {}): this {
    return this.setContent(this.#render(view, data), 'text/html');
  }

  #envelope(): Envelope {
    return (this.#outgoing.envelope ??= { error: false });
  }
}
