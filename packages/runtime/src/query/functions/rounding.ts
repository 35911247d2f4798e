import { sql } from 'kysely';
import { Exact } from '../../fields/exact-arithmetic.js';
import type { Field } from '../../fields/field.js';
import { constantOf, typeOf, type ValueType } from '../derived-field.js';
import type { Numeric } from './arithmetic.js';
import { asNumbers } from './conversions.js';
import {
  called,
  mistake,
  numeral,
  type Call,
  type Callable,
  type Operation,
  type Sql,
} from './definition.js';
import { exactType, FLOAT } from './value-types.js';

const MOST_DIGITS = 20;
/** From here on, a double has no digit that rounding could change. */
const WHOLE_FLOAT = 2 ** 52;

/** The call of a rounding operation, unless the number is whole already. */
function roundedBy(operation: Operation, number: Field, digits: number): Field {
  const { type } = number.definition;
  if (type === 'integer' || typeOf(number).readsAs === 'bigint') return number;
  const rounded: ValueType = type === 'float' ? FLOAT : exactType([number], digits, () => digits);
  return called(operation, rounded, [number], digits);
}

/** The engines' own rounding of a float goes to the even neighbour, or by its first 15 digits. */
function roundSql(call: Call, number: Sql): Sql {
  const { digits = 0 } = call;
  if (call.result.definition.type !== 'float') return sql`round(${number}, ${numeral(digits)})`;
  const [unit, most] = [numeral(`1e${digits}`), numeral((WHOLE_FLOAT / 10 ** digits).toExponential())];
  return sql`case when abs(${number}) >= ${most} then ${number} else sign(${number}) * floor(abs(${number}) * ${unit} + 5e-1) / ${unit} + 0 end`;
}

export const round: Operation & Callable = {
  name: 'round',
  takes: [1, 2],
  cost: 4,
  resolve(operand, places) {
    const [number] = asNumbers('round()', [operand]) as [Field];
    const digits = places ? constantOf(asNumbers('round()', [places])[0] as Field) : 0;
    if (typeof digits !== 'number' || !Number.isInteger(digits) || digits < 0 || digits > MOST_DIGITS)
      mistake(`round() takes a fixed count of digits, from 0 to ${MOST_DIGITS}.`);
    return roundedBy(round, number, digits);
  },
  sql: { postgres: roundSql, mysql: roundSql },
  evaluate({ type, digits = 0 }, value: Numeric) {
    if (type !== 'float') return String(Exact.of(value).rounded(digits));
    const [number, unit] = [Number(value), Number(`1e${digits}`)];
    if (Math.abs(number) >= WHOLE_FLOAT / 10 ** digits) return number;
    return (Math.sign(number) * Math.floor(Math.abs(number) * unit + 0.5)) / unit + 0;
  },
};

function toward(name: 'floor' | 'ceil', step: -1 | 1): Operation & Callable {
  const write = (_: Call, number: Sql): Sql => sql`(${sql.raw(name)}(${number}) + 0)`;
  const operation: Operation & Callable = {
    name,
    takes: [1, 1],
    resolve: (operand) => roundedBy(operation, asNumbers(`${name}()`, [operand])[0] as Field, 0),
    sql: { postgres: write, mysql: write },
    evaluate({ type }, value: Numeric) {
      if (type === 'float') return Math[name](Number(value)) + 0;
      const [whole = '', fraction = ''] = String(Exact.of(value)).split('.');
      const movesAway = /[1-9]/.test(fraction) && whole.startsWith('-') === step < 0;
      return String(BigInt(whole) + BigInt(movesAway ? step : 0));
    },
  };
  return operation;
}

export const floor: Operation & Callable = toward('floor', -1);
export const ceil: Operation & Callable = toward('ceil', 1);
