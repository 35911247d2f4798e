import { sql } from 'kysely';
import { withoutNoise } from '../../fields/decimal.js';
import { Field } from '../../fields/field.js';
import { DerivedField, orNull, typeOf, type ValueType } from '../derived-field.js';
import { asLiteralOf, asNumberLiteral, asOwnType, type Operand } from '../expressions/literal.js';
import { called, mistake, onEveryEngine, type Operation, type Sql } from './definition.js';
import { DATETIME, describe, exactType, FLOAT, PLAIN_TEXT, scaleOf, textType } from './value-types.js';

// An old column may keep its values in any way. Operations take them in one form for each type.

export const toDecimal: Operation = {
  name: 'decimal',
  sql: {
    postgres: (_, number) => sql`(${number})::numeric`,
    mysql: ({ first }, number) =>
      first.definition.type === 'decimal' ? number : sql`cast(${number} as decimal(65, 0))`,
  },
  // SQLite keeps a short decimal as a double.
  evaluate: ({ digits }, value: string | number | bigint) =>
    typeof value === 'number' && digits !== undefined ? withoutNoise(value, digits) : String(value),
};

export const toFloat: Operation = {
  name: 'float',
  sql: {
    sqlite: ({ first }, number) =>
      first.definition.type === 'decimal' ? undefined : sql`cast(${number} as real)`,
    postgres: (_, number) => sql`(${number})::float8`,
    mysql: (_, number) => sql`cast(${number} as double)`,
  },
  evaluate: (_, value: string | number | bigint) => Number(value),
};

/** Whether a column of text has a binary collation there. */
export function isBinaryOnMysql({ definition: { type, sqlType } }: Field): boolean {
  return sqlType === undefined ? type === 'enum' : /_bin$/i.test(sqlType);
}

/** On MySQL, gives text the collation that this field has. */
export function collated(text: Sql, field: Field): Sql {
  const { collatedAs } = typeOf(field);
  // MariaDB reads the first comment, and MySQL the second.
  if (!collatedAs) return sql`(${text} collate /*M! utf8mb4_nopad_bin */ /*!80017 utf8mb4_0900_bin */)`;
  // Another character set's collation that heeds case is nearest to a binary one.
  const binary =
    isBinaryOnMysql(collatedAs) || /collate (?!utf8mb4_)\w+_cs$/i.test(collatedAs.definition.sqlType ?? '');
  const declared = /collate (utf8mb4_\w+)$/i.exec(collatedAs.definition.sqlType ?? '')?.[1];
  return sql`(${text} collate ${sql.raw(binary ? 'utf8mb4_bin' : (declared ?? 'utf8mb4_general_ci'))})`;
}

export const toText: Operation = {
  name: 'text',
  sql: {
    sqlite: (_, value) => sql`cast(${value} as text)`,
    postgres: ({ first }, value) =>
      first.definition.type === 'date' ? sql`to_char(${value}, 'YYYY-MM-DD')` : sql`(${value})::text`,
    mysql: ({ result }, value) => collated(sql`convert(${value} using utf8mb4)`, result),
  },
  evaluate: (_, value: string | number | bigint) => String(value),
};

export const toInstant: Operation = {
  name: 'instant',
  cost: 2,
  sql: {
    ...onEveryEngine(({ syntax }, instant) => sql`(${syntax.toMillisecond(instant)})`),
    sqlite({ syntax, first }, instant) {
      const milliseconds = syntax.comparable(instant, first);
      return milliseconds === instant
        ? instant
        : sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${milliseconds} / 1000.0, 'unixepoch')`;
    },
    postgres({ syntax, first }, instant) {
      const zoned = /tz|with time zone/i.test(first.definition.sqlType ?? 'tz');
      return syntax.toMillisecond(zoned ? instant : sql`((${instant})::timestamp at time zone 'UTC')`);
    },
  },
  evaluate: (_, instant: number) => instant,
};

function isExact(field: Field): boolean {
  return field instanceof DerivedField && field.valueType.readsAs !== undefined;
}

export function asDecimal(field: Field): Field {
  if (isExact(field)) return field;
  const { type, scale } = field.definition;
  return called(toDecimal, exactType([field], scaleOf(field)), [field], type === 'decimal' ? scale : 0);
}

export function asFloat(field: Field): Field {
  const { type } = field.definition;
  return type === 'float' ? field : called(toFloat, FLOAT, [type === 'decimal' ? asDecimal(field) : field]);
}

/** Numbers of one type: floats if any is, integers if all are, and else exact decimals. */
export function asNumbers(what: string, operands: readonly Operand[]): Field[] {
  const fields = operands.map((operand) => (operand instanceof Field ? operand : asNumberLiteral(operand)));
  const other = fields.find(({ type }) => type.family !== 'number');
  if (other)
    mistake(
      `${what} takes numbers, and ${other.name} is ${describe(other)}.${other.type.family === 'text' && what === '+' ? ' Join text with ||.' : ''}`,
    );
  const types = fields.map(({ definition }) => definition.type);
  if (types.includes('float')) return fields.map(asFloat);
  return types.every((type) => type === 'integer') ? fields : fields.map(asDecimal);
}

export function asInteger(what: string, operand: Operand): Field {
  const [number] = asNumbers(what, [operand]) as [Field];
  if (number.definition.type === 'integer') return number;
  return mistake(`${what} takes an integer there, and ${number.name} is ${describe(number)}.`);
}

/** Text in the collation of the first column among them. `others` are the types that are taken as their text. */
export function asTexts(what: string, operands: readonly Operand[], others: readonly string[] = []): Field[] {
  const fields = operands.map((operand) => (operand instanceof Field ? operand : asOwnType(operand)));
  const other = fields.find(
    ({ type, definition }) => type.family !== 'text' && !others.includes(definition.type),
  );
  if (other) mistake(`${what} takes text, and ${other.name} is ${describe(other)}.`);
  const lead = fields.find(
    (field) => field.type.family === 'text' && typeOf(field).collatedAs !== PLAIN_TEXT,
  );
  const type = textType(lead ? typeOf(lead).collatedAs : PLAIN_TEXT);
  const isReady = (field: Field): boolean =>
    field instanceof DerivedField &&
    field.derivation.kind === 'call' &&
    field.type.family === 'text' &&
    typeOf(field).collatedAs === type.collatedAs;
  return fields.map((field) => (isReady(field) ? field : called(toText, type, [field])));
}

export function asInstant(field: Field): Field {
  const { storedAs, sqlType, defaultSql, readOnly } = field.definition;
  return (storedAs ?? sqlType ?? defaultSql ?? readOnly) === undefined
    ? field
    : called(toInstant, DATETIME, [field]);
}

/** Operands that may stand for each other, in one type. A literal takes the type of the others. */
export function unified(operands: readonly Operand[], what = 'it'): Field[] {
  const given = operands.find((operand) => operand instanceof Field || operand.value !== null) ?? PLAIN_TEXT;
  const lead =
    operands.find((operand) => operand instanceof Field) ??
    (given instanceof Field ? given : asOwnType(given));
  const { family } = lead.type;
  if (family === 'json')
    mistake(`${what} cannot take ${lead.name}, which is json. Test it with at() or eq().`);
  for (const other of operands)
    if (other instanceof Field && other.type.family !== family)
      mistake(
        `${what} needs values of one type, but ${lead.name} is ${describe(lead)} and ${other.name} is ${describe(other)}.` +
          ([family, other.type.family].every((each) => each.startsWith('date')) ? ' Use date().' : ''),
      );
  if (family === 'number') return asNumbers(what, operands);
  const plain: ValueType =
    family === 'text' ? textType(PLAIN_TEXT) : { definition: { type: lead.definition.type } };
  const fields = operands.map((operand) =>
    operand instanceof Field ? operand : asLiteralOf(plain, operand),
  );
  if (family === 'text') return asTexts(what, fields);
  return family === 'datetime' ? fields.map(asInstant) : fields;
}

/** The type of a choice among `unified` fields. */
export function commonType(fields: readonly Field[], nullable: boolean): ValueType {
  const first = fields[0] as Field;
  const { type } = first.definition;
  if (type === 'decimal') return orNull(exactType(fields, Math.max(...fields.map(scaleOf))), nullable);
  return { definition: { type, nullable }, collatedAs: typeOf(first).collatedAs };
}
