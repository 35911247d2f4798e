/** Gives a class the methods that `resolve` makes up from their names. Its own members come first. */
export function addMagicMethods<T extends object>(
  prototype: T,
  resolve: (name: string, receiver: T) => unknown,
): void {
  const fallback = new Proxy(Object.create(Object.getPrototypeOf(prototype) as object) as object, {
    get: (target, name, receiver: T): unknown =>
      typeof name === 'symbol' || name in target
        ? Reflect.get(target, name, receiver)
        : resolve(name, receiver),
  });
  Object.setPrototypeOf(prototype, fallback);
}

/** The X of a method such as `filterByX`. */
export function nounOf(method: string, verb: string): string | undefined {
  return method.startsWith(verb) && /^[^\p{Ll}]/u.test(method.slice(verb.length))
    ? method.slice(verb.length)
    : undefined;
}

/** `user_name` as a method spells it. */
export type Noun<K> = K extends `${infer Head}_${infer Tail}`
  ? `${Noun<Head>}${Noun<Tail>}`
  : K extends string
    ? Capitalize<K extends Uppercase<K> ? Lowercase<K> : K>
    : never;
