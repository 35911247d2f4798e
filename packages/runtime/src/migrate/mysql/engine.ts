import { sql } from 'kysely';
import type { FieldTypeName } from '../../fields/field-type.js';
import { bareType, sizesOf } from '../../fields/sql-type.js';
import { standardLiteral, unbracketed } from '../ddl.js';
import type { Engine, Reading } from '../engine.js';
import { mysqlCatalog } from './catalog.js';
import { unescaped } from './expressions.js';
import { withMigrationLock } from './lock.js';
import { mysqlSteps } from './steps.js';

const TYPES: readonly [RegExp, FieldTypeName][] = [
  [/^bigint/, 'bigint'],
  [/^(?:tiny|small|medium)?int|^year/, 'integer'],
  [/^float|^double/, 'float'],
  [/^decimal/, 'decimal'],
  [/^(?:var)?char/, 'string'],
  [/^(?:tiny|medium|long)?text/, 'text'],
  [/^uuid/, 'uuid'],
  [/^datetime|^timestamp/, 'datetime'],
  [/^date/, 'date'],
  [/^time/, 'time'],
  [/^json/, 'json'],
  [/blob$|^(?:var)?binary/, 'binary'],
];

const SPELLINGS: readonly [RegExp, string][] = [
  [/\s+(?:collate|character set) .*/, ''],
  [/\s*([(,])\s*/g, '$1'],
  [/^bool(?:ean)?$/, 'tinyint(1)'],
  [/^integer/, 'int'],
  [/^(?!tinyint\(1\))(\w*int|year)\(\d+\)/, '$1'],
  [/^double precision|^real/, 'double'],
  [/^numeric/, 'decimal'],
  [/^n(varchar|char)/, '$1'],
  [/^(datetime|timestamp)$/, '$1(0)'],
];

function canonical(sqlType: string): string {
  const type = bareType(sqlType);
  return /^(?:enum|set)\(/i.test(type)
    ? type.replace(/\)[^)]*$/, ')').replaceAll("', '", "','")
    : SPELLINGS.reduce((text, [pattern, spelling]) => text.replace(pattern, spelling), type.toLowerCase());
}

export const mysqlEngine: Engine = {
  catalog: mysqlCatalog,
  steps: mysqlSteps,
  instants: { microseconds: (column) => sql`microsecond(${column})`, bareDigits: 0 },
  traits: {
    caseless: 'columns',
    foldsText: true,
    garblesDefaults: true,
    looselyTyped: false,
    blamesIndexes: true,
    fillsShortInserts: false,
    rebuildsTables: false,
  },
  characters: (column) => sql`char_length(${column})`,

  respelt(column, _from, to) {
    const type = canonical(to);
    if (/^binary\b/.test(type)) return sql`length(${column}) <> ${sql.lit(sizesOf(type)[0] ?? 1)}`;
    return /^char\b/.test(type) ? sql`${column} like '% '` : undefined;
  },

  async reading(link, table, { name, sqlType: declared, values, collation }): Promise<Reading> {
    const sqlType = canonical(declared);
    const any = async (test: string): Promise<boolean> =>
      !table.view &&
      (await link.value(
        sql`select 1 from ${sql.id(table.name)} where ${sql.id(name)} ${sql.raw(test)} limit 1`,
      )) !== undefined;
    if (values) {
      // The catalogue shows a character beyond the BMP as a question mark.
      if (!values.some((value) => value.includes('?')))
        return { field: { type: 'enum', values, sqlType: 'enum' } };
      return {
        field: { type: 'text', sqlType },
        warning: 'the server cannot show all the values of this enum, so it is read and written as text',
      };
    }
    if (sqlType === 'bit(1)' || (sqlType === 'tinyint(1)' && !(await any('not in (0, 1)'))))
      return { field: { type: 'boolean', sqlType } };
    const type = TYPES.find(([pattern]) => pattern.test(sqlType))?.[1];
    const [size, scale = 0] = sizesOf(sqlType);
    if (
      !type ||
      (type === 'decimal' && scale > 30) ||
      (type === 'time' && (await any("not between '00:00:00' and '23:59:59.999999'")))
    ) {
      const bytes = /^bit|geom|point|line|polygon|vector/.test(sqlType);
      return {
        field: { type: bytes ? 'binary' : 'text', sqlType },
        warning: `Storm does not model ${type ? 'all its values' : `the type ${sqlType}`}, so it is read and written as ${bytes ? 'bytes' : 'text'}`,
      };
    }
    if (type === 'decimal') return { field: { type, precision: size!, scale, sqlType } };
    const exact =
      type !== 'json' && collation && /_(?:bin|cs)$/.test(collation) ? ` collate ${collation}` : '';
    return {
      field: {
        type,
        ...((type === 'string' || type === 'binary') && size && { maxLength: size }),
        sqlType: sqlType + exact,
      },
    };
  },

  sameType: (expected, { sqlType }) => canonical(expected) === canonical(sqlType),

  literalOf(expression) {
    // MySQL prints -2 as -(2).
    const text = unbracketed(expression)
      .replace(/^_(?:\w+(?=')|utf8\w*\s*(?=x?'))/i, '')
      .replace(/^-\(([\d.e+-]+)\)$/i, '-$1');
    if (/^'(?:[^'\\]|''|\\.)*'$/s.test(text)) return unescaped(text);
    const hex = /^(?:x'|_\w+ 0x)([\da-f]*)'?$/i.exec(text)?.[1];
    return hex === undefined
      ? (/^b'([01])'$/.exec(text)?.[1] ?? standardLiteral(text))
      : Buffer.from(hex, 'hex').toString();
  },

  locked: withMigrationLock,
};
