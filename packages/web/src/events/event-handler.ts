import { AsyncLocalStorage } from 'node:async_hooks';
import { nameTest, type NameTest } from './event-name.js';

/** 200 when every listener ran, 308 when one answered `false`, and 404 when there was none. */
export type EventStatus = 200 | 308 | 404;

/** What a listener can learn about its own call. */
export interface EventMeta {
  readonly event: string;
  readonly pattern: string | RegExp;
  /** What each `%s` or group matched. */
  readonly variables: readonly string[];
}

/** Hears an event, with the arguments of `trigger`. Answering `false` stops the listeners after it. */
export type Listener<This, Args extends unknown[] = unknown[]> = (this: This, ...args: Args) => unknown;

/** What `setEventHandler` takes. */
export interface EventDispatcher {
  on(pattern: string | RegExp, listener: (...args: unknown[]) => unknown, priority?: number): unknown;
  off(pattern: string | RegExp, listener?: (...args: unknown[]) => unknown): unknown;
  trigger(name: string, ...args: unknown[]): Promise<EventStatus>;
  getMeta(): EventMeta;
}

interface Entry {
  readonly pattern: string | RegExp;
  readonly test: NameTest;
  readonly listener: Listener<never, never>;
  readonly priority: number;
}

const running = new AsyncLocalStorage<EventMeta>();

/** Listeners, by the names or patterns of their events. */
export class EventHandler implements EventDispatcher {
  /** Replaced and never changed, so that a trigger is not disturbed by `on` and `off`. */
  #entries: readonly Entry[] = [];

  /** A higher priority hears first, and equal ones in the order in which they came. */
  on<Args extends unknown[]>(pattern: string | RegExp, listener: Listener<this, Args>, priority = 0): this {
    if (typeof listener !== 'function')
      throw new TypeError(`The listener of ${String(pattern)} must be a function.`);
    if (typeof priority !== 'number' || Number.isNaN(priority))
      throw new TypeError(`The priority of ${String(pattern)} must be a number.`);
    this.#entries = [...this.#entries, { pattern, test: nameTest(pattern), listener, priority }].sort(
      (a, b) => b.priority - a.priority,
    );
    return this;
  }

  /** Takes away one listener of this pattern, or all of them. */
  off<Args extends unknown[]>(pattern: string | RegExp, listener?: Listener<this, Args>): this {
    const same = (other: string | RegExp): boolean =>
      typeof other === typeof pattern && String(other) === String(pattern);
    this.#entries = this.#entries.filter(
      (entry) => !same(entry.pattern) || (listener && entry.listener !== listener),
    );
    return this;
  }

  /** Awaits each listener in turn. An error stops the rest, and is thrown here. */
  async trigger(name: string, ...args: unknown[]): Promise<EventStatus> {
    if (typeof name !== 'string') throw new TypeError('trigger() takes the name of an event.');
    let status: EventStatus = 404;
    for (const { pattern, test, listener } of this.#entries) {
      const variables = test(name);
      if (!variables) continue;
      const answer: unknown = await running.run({ event: name, pattern, variables }, (): unknown =>
        Reflect.apply(listener, this, args),
      );
      if (answer === false) return 308;
      status = 200;
    }
    return status;
  }

  /** About the event that the calling listener is hearing, however many others are under way. */
  getMeta(): EventMeta {
    const meta = running.getStore();
    if (!meta) throw new Error('getMeta() is for a listener, and none is running here.');
    return meta;
  }

  /** Itself, so that one listener suits both an app and events on their own. */
  getEventHandler(): this {
    return this;
  }
}
