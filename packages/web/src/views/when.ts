import type { HelperOptions } from 'handlebars';

/** Decimals and bigints reach a view as text, and must still compare as numbers. */
function order(a: unknown, b: unknown): number {
  const numeric = (value: unknown): boolean => typeof value !== 'string' || /^-?\d+(?:\.\d+)?$/.test(value);
  if ([a, b].some((value) => value === null || value === undefined)) return NaN;
  if (numeric(a) && numeric(b)) return Number(a) - Number(b);
  const [left, right] = [a, b].map((value) =>
    value instanceof Date ? value.toISOString() : String(value),
  ) as [string, string];
  return left < right ? -1 : Number(left > right);
}

/** Equal, or the same text, number or instant in another spelling. */
function alike(a: unknown, b: unknown): boolean {
  const plain = (value: unknown): unknown =>
    value instanceof Date
      ? value.toISOString()
      : ['number', 'bigint', 'boolean'].includes(typeof value)
        ? String(value)
        : (value ?? null);
  return plain(a) === plain(b);
}

const TESTS = new Map<unknown, (a: unknown, b: unknown) => unknown>([
  ['==', alike],
  ['!=', (a, b) => !alike(a, b)],
  ['===', (a, b) => a === b],
  ['!==', (a, b) => a !== b],
  ['<', (a, b) => order(a, b) < 0],
  ['<=', (a, b) => order(a, b) <= 0],
  ['>', (a, b) => order(a, b) > 0],
  ['>=', (a, b) => order(a, b) >= 0],
  ['&&', (a, b) => a && b],
  ['||', (a, b) => a || b],
]);

/** `{{#when a '>' b}}…{{else}}…{{/when}}`, or `(when a '>' b)` for true or false. */
export function when(this: unknown, ...args: unknown[]): unknown {
  const options = args.pop() as Partial<HelperOptions>;
  const test = args.length === 3 ? TESTS.get(args[1]) : undefined;
  if (!test)
    throw new Error(`when takes a value, one of ${[...TESTS.keys()].join(' ')} in quotes, and a value.`);
  const holds = Boolean(test(args[0], args[2]));
  return options.fn ? (holds ? options.fn : options.inverse!)(this) : holds;
}
