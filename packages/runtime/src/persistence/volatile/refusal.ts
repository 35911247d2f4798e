import type { Dialect } from '../../dialects/dialect.js';
import { UnsupportedError, type ErrorDetails } from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import { bareType } from '../../fields/sql-type.js';
import { typeOf } from '../../query/derived-field.js';

/** What volatile cannot answer as the real engine would, it refuses. */
export function refusal(reason: string, details?: ErrorDetails): UnsupportedError {
  return new UnsupportedError(`${reason} Set STORM_TEST_URL to run this on a real database.`, details);
}

export function fieldRefusal(field: Field, reason: string): UnsupportedError {
  return refusal(`${field.label}: ${reason}`, { model: field.model, field: field.name });
}

const PLAIN_TEXT = /^(?:n?varchar2?|character varying|(?:tiny|medium|long)?text|clob)\s*(?:\(\d+\))?$/i;

/** A column type of the user's own choice may bring its own collation, padding or rounding. */
export function checkImitable(dialect: Dialect, given: Field, use: 'equality' | 'order'): void {
  const field = given.type.family === 'text' ? (typeOf(given).collatedAs ?? given) : given;
  const { sqlType, type } = field.definition;
  if (sqlType === undefined) return;
  const { padsChar, narrowFloats } = dialect.behaviour;
  const declared = bareType(sqlType).replace(/ collate (?:utf8\w*_bin|"C")$/i, '');
  const imitable =
    field.type.family === 'text'
      ? PLAIN_TEXT.test(declared) ||
        // An enum's values are known, so only their order is the column's own.
        (type === 'enum' && use === 'equality') ||
        (!padsChar && /^n?char(?:acter)?\s*(?:\(\d+\))?$/i.test(declared))
      : type !== 'float' || !narrowFloats?.test(declared);
  if (!imitable) throw fieldRefusal(field, `volatile does not know how a ${sqlType} column compares.`);
}
