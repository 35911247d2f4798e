import { FIRST_INSTANT, LAST_INSTANT } from '../fields/calendar.js';
import type { Field } from '../fields/field.js';
import type { Stored } from '../fields/field-type.js';
import type { Key } from '../tables/keys.js';
import { DerivedField } from './derived-field.js';
import type { Comparator, Condition, Join } from './query.js';

// These constructors fold constants, so a condition that tests nothing is always TRUE itself.

export const TRUE: Condition = { kind: 'and', parts: [] };
export const FALSE: Condition = { kind: 'or', parts: [] };

function junction(
  kind: 'and' | 'or',
  all: readonly Condition[],
  neutral: Condition,
  decisive: Condition,
): Condition {
  if (all.length === 1) return all[0]!;
  if (all.includes(decisive)) return decisive;
  const parts: Condition[] = [];
  for (const part of all) {
    if (part.kind === kind) for (const inner of part.parts) parts.push(inner);
    else parts.push(part);
  }
  return parts.length > 1 ? { kind, parts } : (parts[0] ?? neutral);
}

export function allOf(parts: readonly Condition[]): Condition {
  return junction('and', parts, TRUE, FALSE);
}

export function anyOf(parts: readonly Condition[]): Condition {
  return junction('or', parts, FALSE, TRUE);
}

export function negate(part: Condition): Condition {
  if (part === TRUE) return FALSE;
  if (part === FALSE) return TRUE;
  return part.kind === 'not' ? part.part : { kind: 'not', part };
}

export function compare(field: Field, op: Comparator, value: Stored | null): Condition {
  // A test stands for itself, so that an index can serve a computed field such as `overdue`.
  if (
    field instanceof DerivedField &&
    field.derivation.kind === 'test' &&
    op === '=' &&
    value !== null &&
    !field.definition.hidden
  )
    return value ? field.derivation.condition : negate(field.derivation.condition);
  if (!field.ranged || value === null || op === '>=' || op === '<')
    return { kind: 'compare', field, op, value };
  // A row must be found by the instant that it was read as, which is its own less the microseconds.
  const next = (value as number) + 1;
  const below = next > LAST_INSTANT ? negate(compare(field, '<', FIRST_INSTANT)) : compare(field, '<', next);
  const test = op === '<=' || op === '>' ? below : allOf([compare(field, '>=', value), below]);
  return op === '<=' || op === '=' ? test : negate(test);
}

export function isNull(field: Field): Condition {
  return { kind: 'null', field };
}

export function oneOf(field: Field, values: readonly Stored[]): Condition {
  if (values.length === 0 || field.ranged) return anyOf(values.map((value) => compare(field, '=', value)));
  return values.length === 1 ? compare(field, '=', values[0]!) : { kind: 'in', field, values };
}

/** The joins reach at least one row that passes `innermost`. */
export function existsThrough(joins: readonly Join[], innermost: Condition): Condition {
  return joins.reduceRight(
    (inner: Condition, join) => ({ kind: 'exists', join: { ...join, where: allOf([join.where, inner]) } }),
    innermost,
  );
}

export function hasKey(fields: readonly Field[], key: Key): Condition {
  if (fields.length === 1) return compare(fields[0]!, '=', key[0]!);
  return allOf(fields.map((field, index) => compare(field, '=', key[index]!)));
}

export function hasAnyKey(fields: readonly Field[], keys: readonly Key[]): Condition {
  if (fields.length > 1) return anyOf(keys.map((key) => hasKey(fields, key)));
  return oneOf(
    fields[0]!,
    keys.map((key) => key[0]!),
  );
}

/** Bytes of a list in one statement, escaped. MariaDB's default packet has 16 MB. */
const LIST_SIZE = 8_000_000;
/** A key that is no item of a list costs parameters of its own. */
const MOST_SEPARATE_KEYS = 1000;

function listedSize([value]: Key): number {
  if (typeof value === 'string') return 2 * Buffer.byteLength(value) + 4;
  return value instanceof Uint8Array ? 2 * value.length + 4 : 24;
}

/** The keys that one statement each can ask for. */
export function keyChunks(fields: readonly Field[], keys: readonly Key[]): (readonly Key[])[] {
  const isListed = fields.length === 1 && !fields[0]?.ranged;
  const chunks: (readonly Key[])[] = [];
  let [start, size] = [0, 0];
  keys.forEach((key, n) => {
    const own = isListed ? listedSize(key) : LIST_SIZE / MOST_SEPARATE_KEYS;
    if (n > start && size + own > LIST_SIZE) {
      chunks.push(keys.slice(start, n));
      [start, size] = [n, 0];
    }
    size += own;
  });
  return start < keys.length ? [...chunks, start === 0 ? keys : keys.slice(start)] : chunks;
}
