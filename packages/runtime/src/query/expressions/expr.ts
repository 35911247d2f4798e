import { QueryError } from '../../errors/errors.js';

declare const result: unique symbol;

/** What the `expr` tag returns. `T` is the type that `select` gives its value. */
export class Expr<out T = unknown> {
  declare readonly [result]: T;
  /** @internal */
  readonly strings: readonly string[];
  /** @internal */
  readonly values: readonly unknown[];

  constructor(strings: readonly string[], values: readonly unknown[]) {
    this.strings = strings;
    this.values = values;
  }
}

/**
 * An expression over a model's fields and associations, for `where`, `order`, `select` and `updateBy`. Storm parses it
 * and checks its types, so it runs in memory too. Each `${…}` is a value, or another `expr`.
 *
 * @example
 * await Line.findAllBy({ where: expr`price * quantity > ${limit}`, order: expr`lower(product.name) desc` });
 */
export function expr<T = unknown>(strings: TemplateStringsArray, ...values: unknown[]): Expr<T> {
  if (!Array.isArray(strings) || !('raw' in strings))
    throw new QueryError('expr is a tag: write expr`price * ${count}`, with no brackets.');
  // A piece with an escape that JavaScript does not know has only its raw text.
  return new Expr(
    strings.raw.map((raw, n) => (strings as TemplateStringsArray)[n] ?? raw),
    values,
  );
}
