import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { Problem, type FieldType, type Json } from './field-type.js';
import { decodeText, unstorable } from './text.js';
import { compareExactly } from './exact-number.js';

/** MySQL's limit, applied everywhere. It also stops a value that contains itself. */
const MAX_DEPTH = 100;

/** Finds what JSON.stringify would drop or change in silence. */
function problemIn(value: unknown, depth: number): Problem | undefined {
  if (typeof value === 'string') return unstorable(value);
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) return undefined;
  if (!Array.isArray(value) && !isPlainObject(value)) {
    const kind =
      typeof value === 'object' && !(value instanceof Date) ? 'an instance of a class' : kindOf(value);
    return new Problem(`must hold only JSON values, not ${typeof value === 'number' ? value : kind}`);
  }
  if (depth >= MAX_DEPTH)
    return new Problem(`must not contain itself or be nested over ${MAX_DEPTH} levels deep`);
  // A property that is undefined reads back the same, so it may be left out; an array's item would not.
  const parts: unknown[] = Array.isArray(value)
    ? value
    : Object.entries(value).flatMap((entry) => (entry[1] === undefined ? [] : entry));
  for (const part of parts) {
    const problem = problemIn(part, depth + 1);
    if (problem) return problem;
  }
  return undefined;
}

/** The order in which PostgreSQL's jsonb and MySQL keep an object's keys. */
export function byLengthThenBytes(a: string, b: string): number {
  return Buffer.byteLength(a) - Buffer.byteLength(b) || Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** The same JSON with each object's keys in the given order. */
export function withSortedKeys(text: string, compare?: (a: string, b: string) => number): string {
  return JSON.stringify(JSON.parse(text), (_key, value: unknown) =>
    isPlainObject(value)
      ? Object.fromEntries(
          Object.keys(value)
            .sort(compare)
            .map((key) => [key, value[key]]),
        )
      : value,
  );
}

export const json: FieldType<string> = {
  types: { model: 'Json', test: 'JsonTest', column: 'Json' },
  options: ['schema'],
  family: 'json',
  sqlType: () => 'json',
  store: (value) => problemIn(value, 0) ?? JSON.stringify(value),
  misfit(value, { schema }) {
    const issue = schema?.().safeParse(JSON.parse(value)).error?.issues[0];
    return (
      issue && `is invalid${issue.path.length > 0 ? ` at ${issue.path.join('.')}` : ''}: ${issue.message}`
    );
  },
  revive: (value) => JSON.parse(value) as Json,
  decode(raw) {
    const text = decodeText(raw);
    if (text instanceof Problem) return text;
    try {
      return JSON.parse(text) === null ? null : text;
    } catch {
      return new Problem("holds text that is not JSON; declare the field as 'text'");
    }
  },
  equal: (a, b) => a === b || withSortedKeys(a) === withSortedKeys(b),
  invent: () => ({}),
};

/** A number in stored JSON that a double cannot hold, and that the new text has only rounded. */
export function roundedNumber(stored: string, written: string): string | undefined {
  if (!/\d[\d.]{15}/.test(stored)) return undefined;
  const numbers = (text: string): string[] =>
    (text.match(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi) ?? []).filter((token) => token[0] !== '"');
  const kept = new Set(numbers(written));
  return numbers(stored).find(
    (number) => kept.has(String(Number(number))) && compareExactly(number, String(Number(number))) !== 0,
  );
}
