import { sql } from 'kysely';
import type { Sql } from '../dialects/dialect.js';
import { ValidationError } from '../errors/errors.js';
import { DOUBLE_DIGITS } from '../fields/decimal.js';
import { compareExactly, digitsOf } from '../fields/exact-number.js';
import type { Field } from '../fields/field.js';
import { Problem, type Stored } from '../fields/field-type.js';
import { fractionDigits } from '../fields/instant-formats.js';
import { decoderOf } from '../persistence/sql/row-decoder.js';
import { columnType } from '../persistence/sql/table-sql.js';
import { engineOf } from './engines.js';
import type { Link } from './link.js';
import { lengthOf, narrowing } from './narrowing.js';
import { fieldOf, type StepOf } from './shape.js';
import { shortestSingle } from '../fields/float.js';

/** Engines cut, round or keep a value that does not fit, each in its own way. So the rows are looked at first. */
export async function checkRowsFit(
  link: Link,
  { table, column, from, to }: StepOf<'alterColumn'>,
): Promise<void> {
  const value = sql.id(column);
  const refuse = (count: number, why: string): void => {
    if (count === 0) return;
    const message = `${count} value(s) of ${table}.${column} ${why}; change them in a data step before this one`;
    throw new ValidationError([{ field: column, message }], { model: table });
  };
  const count = async (test: Sql): Promise<number> =>
    (await link.value<number>(sql`select count(*) from ${sql.id(table)} where ${test}`))!;

  if (from.nullable && !to.nullable) refuse(await count(sql`${value} is null`), 'are null');
  if (narrowing(from, to) === undefined) return;
  const [before, after] = [fieldOf(table, column, from), fieldOf(table, column, to)];
  const { instants } = engineOf(link);
  if (instants && from.type === 'datetime' && to.type === 'datetime') {
    // Storm reads instants to the millisecond, so the database must look at the rest.
    const step = 10 ** (6 - (fractionDigits(after.definition) ?? instants.bareDigits));
    refuse(
      await count(sql`${instants.microseconds(value)} % ${sql.lit(step)} <> 0`),
      `would be rounded as ${columnType(link.dialect, after)}`,
    );
  }
  if (before.type.family === after.type.family && ['string', 'text', 'binary'].includes(to.type)) {
    const length = to.type === 'binary' ? sql`length(${value})` : engineOf(link).characters(value);
    if (lengthOf(to) < Infinity)
      refuse(await count(sql`${length} > ${lengthOf(to)}`), `are longer than ${lengthOf(to)}`);
    const type = columnType(link.dialect, after);
    const respelt = engineOf(link).respelt?.(value, columnType(link.dialect, before), type);
    if (respelt) refuse(await count(respelt), `would be padded, trimmed or rounded as ${type}`);
    return;
  }
  const decode = decoderOf(link.dialect, before);

  const distinct = sql.raw(
    engineOf(link).traits.foldsText && before.type.family === 'text' ? '' : 'distinct',
  );
  const rows = await link.rows<{ value: unknown }>(
    sql`select ${distinct} ${link.dialect.values.read(value, before, true)} as value from ${sql.id(table)} where ${value} is not null`,
  );
  const lost = rows
    .map((row) => decode(row.value) as Stored | null)
    .filter((stored) => stored !== null && !survives(link, stored, before, after));
  refuse(lost.length, `would not survive as ${to.sqlType ?? to.type}`);
}

function survives({ dialect }: Link, stored: Stored, before: Field, after: Field): boolean {
  const narrow =
    after.definition.type === 'float' && dialect.behaviour.narrowFloats?.test(after.definition.sqlType ?? '');
  if (narrow && !fitsFourBytes(Number(stored))) return false;
  if (before.definition.type === 'float' && after.definition.type === 'float') return true;
  const numeric = before.type.family === 'number' && after.type.family === 'number';
  const digits = numeric ? digitsOf(String(stored)) : undefined;
  const same = before.type.family === after.type.family && !numeric;
  const given = same
    ? before.revive(stored)
    : digits && !digits.fraction
      ? `${digits.negative ? '-' : ''}${digits.whole || 0}`
      : String(stored);
  const converted = after.check(after.parse(given));
  if (
    converted instanceof Problem ||
    converted === null ||
    dialect.behaviour.cannotStore?.(after, converted, false)
  )
    return false;
  if (!digits) return same ? after.equal(converted, stored) : String(converted) === String(stored);
  const viaDouble = [before, after].some(({ definition }) => definition.type === 'float');
  return (
    compareExactly(String(converted), String(stored)) === 0 &&
    (!viaDouble || digits.whole.length + digits.fraction.length <= DOUBLE_DIGITS)
  );
}

/** It is such a float's exact value, as a column that was widened may hold, or has few enough digits to read back the same. */
function fitsFourBytes(value: number): boolean {
  return Math.fround(value) === value || shortestSingle(value) === value;
}
