import { sql } from 'kysely';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { derive } from '../derived-field.js';
import { compared } from '../expressions/comparisons.js';
import { NULL, type Operand } from '../expressions/literal.js';
import type { Condition } from '../query.js';
import { commonType, unified } from './conversions.js';
import { called, onEveryEngine, type Callable, type Operation } from './definition.js';

/** SQLite gives a function no more than this. */
const MOST_OPERANDS = 100;

/** The result of the first condition that holds. `results` has one more, for when none does. */
export function chosen(conditions: readonly Condition[], results: readonly Operand[], what = 'case'): Field {
  const fields = unified(results, what);
  const type = commonType(
    fields,
    fields.some(({ nullable }) => nullable),
  );
  const branches = conditions.map((when, n) => ({ when, result: fields[n] as Field }));
  return derive(what, type, { kind: 'case', branches, otherwise: fields.at(-1) as Field });
}

export const coalesce: Operation & Callable = {
  name: 'coalesce',
  takes: [2, MOST_OPERANDS],
  takesNull: true,
  resolve(...operands) {
    const fields = unified(operands, 'coalesce()');
    const type = commonType(
      fields,
      fields.every(({ nullable }) => nullable),
    );
    return called(coalesce, type, fields);
  },
  sql: onEveryEngine((_, ...operands) => sql`coalesce(${sql.join(operands)})`),
  evaluate: (_, ...values: (Stored | null)[]) => values.find((value) => value !== null) ?? null,
};

export const nullif: Callable = {
  name: 'nullif',
  takes: [2, 2],
  resolve: (a, b) => chosen([compared(a, '=', b)], [NULL, a], 'nullif()'),
};
