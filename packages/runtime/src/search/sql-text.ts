import { sql } from 'kysely';
import type { Dialect, Sql } from '../dialects/dialect.js';
import { QueryError } from '../errors/errors.js';
import { kindOf, quote, suggest } from '../errors/wording.js';
import { escapeLike, portablePattern } from '../query/field-tests.js';
import { isOperator } from '../query/operators/operator.js';

// Finds the placeholders in hand-written SQL. The text is the programmer's; the values never become text.

/** One value, or a list of them with commas between. */
export function bound(value: unknown, what: string): Sql {
  if (Array.isArray(value)) {
    if (value.length === 0)
      throw new QueryError(`${what} is an empty list, which SQL cannot spell. Test for that first.`);
    return sql.join((value as unknown[]).map((item) => sql.val(scalar(item, what))));
  }
  return sql.val(scalar(value, what));
}

export function scalar(value: unknown, what: string): unknown {
  const plain =
    value === null || ['string', 'bigint', 'boolean'].includes(typeof value) || Number.isFinite(value);
  if (plain || (value instanceof Date && !Number.isNaN(value.getTime()))) return value;
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (isOperator(value))
    throw new QueryError(
      `${what} is an operator, and those are for models. On a table, write a filter such as ['pages > %s', 100].`,
    );
  throw new QueryError(
    `${what} is ${kindOf(value)}. A value is text, a number, a boolean, a Date, bytes or null.`,
  );
}

/** The text in pieces: the odd ones are strings, quoted names and comments, and the even ones are code. */
function pieces(dialect: Dialect, text: string): string[] {
  if (typeof text !== 'string') throw new QueryError(`Expected SQL in a string, not ${kindOf(text)}.`);
  const result: string[] = [];
  let at = 0;
  for (const { 0: found, index } of text.matchAll(dialect.statements.notCode)) {
    result.push(text.slice(at, index), found);
    at = index + found.length;
  }
  return [...result, text.slice(at)];
}

/** `:name` takes the value of that name. A list is spread, except in PostgreSQL's ANY() and ALL(). */
export function withNamedValues(dialect: Dialect, text: string, values: object): Sql {
  const given = new Map(
    Object.entries(values as Record<string, unknown>).map(([name, value]) => [name.replace(/^:/, ''), value]),
  );
  const parts = pieces(dialect, text).flatMap((piece, n) =>
    n % 2 === 1
      ? sql.raw(piece)
      : piece.split(/(?<![:\w\])]):([A-Za-z_]\w*)/).map((part, place, all) => {
          if (place % 2 === 0) return sql.raw(part);
          if (!given.has(part))
            throw new QueryError(
              `The query has :${part}, and no value of that name. ${suggest(part, given.keys())}`,
            );
          const value = given.get(part);
          const whole =
            Array.isArray(value) &&
            dialect.statements.takesArrays &&
            /\b(?:any|all)\s*\(\s*$/i.test(all[place - 1]!.slice(-20));
          return whole
            ? sql.val((value as unknown[]).map((item) => scalar(item, `:${part}`)))
            : bound(value, `:${part}`);
        }),
  );
  return sql.join(parts, sql``);
}

/** A filter, in brackets. With values, each `%s` takes one, inside quotes too, and `%%` is a percent sign. */
export function filterSql(dialect: Dialect, text: string, values: readonly unknown[]): Sql {
  const all = pieces(dialect, text);
  if (text.trim() === '') throw new QueryError('A filter is empty. Write a condition, such as "id = %s".');
  // A literal may be a hidden field's value.
  const shown = (): string =>
    quote(
      all
        .map((piece, n) => (n % 2 === 1 && piece.startsWith("'") && !piece.includes('%s') ? "'…'" : piece))
        .join(''),
    );
  let used = 0;
  const next = (): unknown => {
    if (used >= values.length)
      throw new QueryError(`The filter ${shown()} has more %s than the ${values.length} values given.`);
    return values[used++];
  };
  const split = (piece: string): string[] => piece.split(/(%[s%])/);

  const inQuotes = (piece: string, n: number): Sql => {
    const content = split(piece.slice(1, -1).replaceAll("''", "'"));
    if (content.filter(Boolean).join() === '%s' && !/\bi?like\s*$/i.test(all[n - 1]!))
      return sql.val(scalar(next(), 'A value of the filter'));
    // In a pattern, the value matches only itself.
    const pattern = /\bi?like\s*$/i.test(all[n - 1]!) && !/^\s*escape\b/i.test(all[n + 1]!);
    const texts = content.map((part) => {
      if (part !== '%s') return part === '%%' ? '%' : part;
      const value = next();
      if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint')
        throw new QueryError(`A %s inside quotes takes a string or a number, not ${kindOf(value)}.`);
      return pattern ? escapeLike(String(value)) : String(value);
    });
    return pattern ? sql`${portablePattern(texts.join(''))} escape '!'` : sql.val(texts.join(''));
  };

  const parts = all.flatMap((piece, n) => {
    if (values.length === 0) return sql.raw(piece);
    if (n % 2 === 0)
      return split(piece).map((part) =>
        part === '%s' ? bound(next(), 'A value of the filter') : sql.raw(part === '%%' ? '%' : part),
      );
    if (!piece.startsWith("'")) return sql.raw(piece);
    return split(piece).includes('%s') ? inQuotes(piece, n) : sql.raw(piece.replaceAll('%%', '%'));
  });
  if (used < values.length)
    throw new QueryError(`The filter ${shown()} has ${used} %s, and ${values.length} values were given.`);
  // The line break ends a comment that would swallow the bracket.
  return sql`(${sql.join(parts, sql``)}${sql.raw(all.length > 1 && /^(?:--|#)/.test(all.at(-2)!) ? '\n' : '')})`;
}

/** A bare value in a filter: equals, IS NULL, or IN. */
export function equals(dialect: Dialect, column: Sql, given: unknown, what: string): Sql {
  const exact = (item: unknown): unknown => dialect.values.filterValue?.(item) ?? item;
  const value = Array.isArray(given) ? given.map(exact) : exact(given);
  if (value === null) return sql`${column} is null`;
  if (!Array.isArray(value)) return sql`${column} = ${bound(value, what)}`;
  const present = (value as unknown[]).filter((item) => item !== null);
  const listed = present.length === 0 ? sql`1 = 0` : sql`${column} in (${bound(present, what)})`;
  return present.length < value.length ? sql`(${listed} or ${column} is null)` : listed;
}
