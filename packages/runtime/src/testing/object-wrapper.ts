import { inspect, isDeepStrictEqual } from 'node:util';
import { StormError } from '../errors/errors.js';
import { quote, suggest } from '../errors/wording.js';
import type { Collection } from '../model/collection.js';
import { answerAs } from './stub-answers.js';

/** A call that a wrapper was told not to expect, or a wrapper used wrongly. */
export class ObjectWrapperError extends StormError {
  override name: string = 'ObjectWrapperError';
}

type Method = (...args: never[]) => unknown;
type MethodName<T> = { [K in keyof T]-?: NonNullable<T[K]> extends Method ? K : never }[keyof T] & string;

/** The arguments and result of each of up to two overloads. */
type Calls<F> = F extends { (...args: infer A): infer R; (...args: infer B): infer S }
  ? [A, R] | [B, S]
  : never;
type ArgumentsOf<F> = Calls<NonNullable<F>>[0];
type ResultOf<F> = Calls<NonNullable<F>>[1];
/** An async method may be given its value without the promise, and a finder a plain list. */
type Answer<F> =
  | ResultOf<F>
  | Listed<Awaited<ResultOf<F>>>
  | (ResultOf<F> extends Promise<infer V> ? Promise<Listed<V>> : never);
type Listed<V> = V | (V extends Collection<infer Item> ? readonly Item[] : never);

/** A function that leaves arguments out fits no union of lists, so those of overloads are merged by place. */
type ParametersOf<F> =
  NonNullable<F> extends { (...args: infer A): unknown; (...args: infer B): unknown }
    ? [A, B] extends [B, A]
      ? A
      : [A[0] | B[0], A[1] | B[1], A[2] | B[2], ...unknown[]]
    : never;

/** Says what a call answers. Each way to finish it answers the wrapper, so that stubs chain. */
export interface Stub<T, F> {
  /** Only calls with these arguments, compared deeply. */
  with(...args: ArgumentsOf<F>): Omit<Stub<T, F>, 'with'>;
  answers(value: Answer<F>): Wrapper<T>;
  willDo(action: (...args: ParametersOf<F>) => Answer<F>): Wrapper<T>;
  /** Such a call throws an `ObjectWrapperError`. */
  never(): Wrapper<T>;
}

interface Controls<T> {
  /** Starts a stub. One whose arguments match beats a general one, and among equals the newest wins. */
  whenCalled<K extends MethodName<T>>(method: K): Stub<T, T[K]>;
  /** From now on, a call that no stub matches throws an `ObjectWrapperError`. */
  beStrict(): Wrapper<T>;
  methodHasBeenCalled(method: MethodName<T>): boolean;
  methodCallCount(method: MethodName<T>): number;
  /** The arguments of the last call. It throws when there was none. */
  getAttributesForLastCallOn<K extends MethodName<T>>(method: K): ArgumentsOf<T[K]>;
}

/** The wrapped object's own members, and the methods that stub and watch them. */
export type Wrapper<T> = T & Controls<T>;

interface Redirection {
  readonly method: string;
  readonly args: readonly unknown[] | undefined;
  readonly action: (...args: unknown[]) => unknown;
}

type Real = Record<string | symbol, unknown>;

/** Partial mocks: a wrapper answers the calls that it has a stub for, and passes the others to the real object. */
export class ObjectWrapper {
  /** Undefined for a pure mock. */
  readonly #real: Real | undefined;
  readonly #proxy: object;
  readonly #redirections: Redirection[] = [];
  readonly #calls = new Map<string, unknown[][]>();
  #strict: boolean;

  /** Wraps a real object. */
  static on<T extends object>(object: T): Wrapper<T> {
    if (Object(object) !== object)
      throw new ObjectWrapperError('ObjectWrapper.on() takes an object. For none, use ObjectWrapper.mock().');
    return new ObjectWrapper(object as Real).#proxy as Wrapper<T>;
  }

  /** A wrapper around nothing: every call needs a stub. */
  static mock<T extends object = Record<string, (...args: unknown[]) => unknown>>(): Wrapper<T> {
    return new ObjectWrapper(undefined).#proxy as Wrapper<T>;
  }

  private constructor(real: Real | undefined) {
    this.#real = real;
    this.#strict = real === undefined;
    const controls = this.#controls();
    const subject = real ?? {};
    // The target is a blank, since a Proxy may not answer differently from a frozen target.
    this.#proxy = new Proxy(
      {},
      {
        get: (_, name) => (Object.hasOwn(controls, name) ? controls[name as string] : this.#member(name)),
        set: (_, name, value) => Reflect.set(subject, name, value),
        has: (_, name) => name in subject,
        ownKeys: () => Reflect.ownKeys(subject),
        getPrototypeOf: () => Reflect.getPrototypeOf(subject),
        getOwnPropertyDescriptor(_, name) {
          const descriptor = Reflect.getOwnPropertyDescriptor(subject, name);
          return descriptor && { ...descriptor, configurable: true };
        },
      },
    );
  }

  #controls(): Record<string, unknown> {
    const callsOf = (method: string): unknown[][] => this.#calls.get(this.#checked(method)) ?? [];
    return {
      whenCalled: (method: string) => this.#stub(this.#checked(method), undefined),
      beStrict: () => {
        this.#strict = true;
        return this.#proxy;
      },
      methodHasBeenCalled: (method: string) => callsOf(method).length > 0,
      methodCallCount: (method: string) => callsOf(method).length,
      getAttributesForLastCallOn(method: string) {
        const last = callsOf(method).at(-1);
        if (!last) throw new ObjectWrapperError(`${method}() has not been called.`);
        return last;
      },
    };
  }

  #stub(method: string, args: readonly unknown[] | undefined): object {
    const finish = (action: Redirection['action']): object => {
      this.#redirections.push({ method, args, action });
      return this.#proxy;
    };
    return {
      with: (...wanted: unknown[]) => this.#stub(method, wanted),
      answers: (value: unknown) => finish(() => value),
      willDo: finish,
      never: () =>
        finish((...given) => {
          throw new ObjectWrapperError(
            `${describe(method, given)} was called, and was expected never to be.`,
          );
        }),
    };
  }

  /** A stub or a count for a misspelt method would pass for ever. */
  #checked(method: string): string {
    if (!this.#real || typeof this.#real[method] === 'function') return method;
    const names: string[] = [];
    for (
      let owner: unknown = this.#real;
      owner && owner !== Object.prototype;
      owner = Object.getPrototypeOf(owner)
    ) {
      names.push(...Object.getOwnPropertyNames(owner).filter((name) => name !== 'constructor'));
    }
    throw new ObjectWrapperError(
      `The wrapped object has no method ${quote(method)}. ${suggest(method, names)}`,
    );
  }

  #member(name: string | symbol): unknown {
    const real = this.#real;
    const value = real?.[name];
    if (typeof name === 'symbol') return typeof value === 'function' ? (value as Method).bind(real) : value;
    // A mock that had a `then` would be taken for a promise.
    const callable = real
      ? typeof value === 'function' && name !== 'constructor'
      : name !== 'then' || this.#redirections.some(({ method }) => method === name);
    return callable ? (...args: unknown[]) => this.#call(name, args) : value;
  }

  #call(method: string, args: unknown[]): unknown {
    if (!this.#calls.get(method)?.push(args)) this.#calls.set(method, [args]);
    const own = this.#redirections.filter((each) => each.method === method);
    const stub =
      own.findLast((each) => each.args && isDeepStrictEqual(each.args, args)) ??
      own.findLast((each) => !each.args);
    if (stub) return answerAs(this.#real, method, () => stub.action(...args));
    if (this.#strict) {
      const stubs = own.map((each) => describe(method, each.args!)).join(', ');
      throw new ObjectWrapperError(
        `No stub matches ${describe(method, args)}. ${stubs ? `There are: ${stubs}.` : `Add one with whenCalled(${quote(method)}).`}`,
      );
    }
    // The real object is the receiver, so that its private fields work; a chain goes on through the wrapper.
    const result = (this.#real![method] as (...args: unknown[]) => unknown).apply(this.#real, args);
    return result === this.#real ? this.#proxy : result;
  }
}

function describe(method: string, args: readonly unknown[]): string {
  return `${method}(${args.map((argument) => inspect(argument, { breakLength: Infinity })).join(', ')})`;
}
