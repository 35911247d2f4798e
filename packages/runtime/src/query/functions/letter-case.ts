import { sql } from 'kysely';
import type { Field } from '../../fields/field.js';
import { asTexts, collated } from './conversions.js';
import { called, type Callable, type Operation, type Sql } from './definition.js';
import { calledOnText } from './text.js';
import { textType } from './value-types.js';

// Case is changed a letter at a time, which is all that MySQL can do: upper('ß') is 'ß', and lower('Σ') is always 'σ'.

/** Greek letters with an iota beneath have a capital of one letter, beside the two that JavaScript and ICU give. */
const [WITH_IOTA, WITH_IOTA_CAPITALS] = ['ᾀᾁᾂᾃᾄᾅᾆᾇᾐᾑᾒᾓᾔᾕᾖᾗᾠᾡᾢᾣᾤᾥᾦᾧᾳῃῳ', 'ᾈᾉᾊᾋᾌᾍᾎᾏᾘᾙᾚᾛᾜᾝᾞᾟᾨᾩᾪᾫᾬᾭᾮᾯᾼῌῼ'];

/** Letters that got a case after Unicode 9, which not every server knows. */
const RECENT_LETTERS =
  /[\u019b\u0264\u0282\u10d0-\u10ff\u1c89-\u1cbf\u1d8e\u2c2f\u2c5f\ua794\ua7b8-\ua7f6\u{10570}-\u{105bc}\u{10d50}-\u{10d85}\u{16e40}-\u{16edf}]/u;

const doubt: NonNullable<Operation['doubt']> = (engine, _, text: string) =>
  engine !== 'sqlite' && RECENT_LETTERS.test(text)
    ? "the case of a letter that is newer than Unicode 9 depends on the server's version"
    : undefined;

function lowerCase(text: string): string {
  return text.replaceAll('İ', 'i').replaceAll('Σ', 'σ').toLowerCase();
}

function upperCase(text: string): string {
  const whole = text.toUpperCase();
  if (whole.length === text.length) return whole;
  const capitalOf = (letter: string): string => {
    const capital = letter.toUpperCase();
    return capital.length === letter.length
      ? capital
      : (WITH_IOTA_CAPITALS[WITH_IOTA.indexOf(letter)] ?? letter);
  };
  return Array.from(text, capitalOf).join('');
}

/** The database's own locale may know only ASCII. */
const inIcu = (text: Sql): Sql => sql`${text} collate "und-x-icu"`;
const postgresLower = (text: Sql): Sql => sql`lower(${inIcu(sql`translate(${text}, 'İΣ', 'iσ')`)})`;

/** The newest tables of case that the server has. MariaDB reads the first comment, and MySQL the second. */
const inUnicode = (text: Sql): Sql =>
  sql`${text} collate utf8mb4_unicode_520_ci /*M!101002 collate utf8mb4_uca1400_as_cs */ /*!80000 collate utf8mb4_0900_as_cs */`;

/** MySQL cuts text short at a letter whose other case takes more bytes, so those are changed beforehand. */
function changedFirst(text: Sql, letters: string, change: (letter: string) => string): Sql {
  return [...letters].reduce(
    (inner, letter) => sql`replace(${inner}, ${sql.lit(letter)}, ${sql.lit(change(letter))})`,
    text,
  );
}

const mysqlLower = (text: Sql): Sql => sql`lower(${inUnicode(changedFirst(text, 'ȺȾ', lowerCase))})`;
const mysqlUpper = (text: Sql): Sql =>
  sql`upper(${inUnicode(changedFirst(text, 'ȿɀɐɑɒɜɡɥɦɪɫɬɱɽʇʝʞ', upperCase))})`;

export const lower: Operation & Callable = {
  name: 'lower',
  takes: [1, 1],
  cost: 2,
  resolve: (...operands) => calledOnText(lower, asTexts('lower()', operands)),
  sql: {
    postgres: (_, text) => sql`(${postgresLower(text)} collate "default")`,
    mysql: ({ result }, text) => collated(mysqlLower(text), result),
  },
  evaluate: (_, text: string) => lowerCase(text),
  doubt,
};

export const upper: Operation & Callable = {
  name: 'upper',
  takes: [1, 1],
  cost: 4,
  resolve: (...operands) => calledOnText(upper, asTexts('upper()', operands)),
  sql: {
    postgres(_, text) {
      const [whole, one] = [sql`upper(${inIcu(text)})`, sql`upper(${inIcu(sql`letter`)})`];
      const letters = sql`regexp_split_to_table(translate(${text}, ${sql.lit(WITH_IOTA)}, ${sql.lit(WITH_IOTA_CAPITALS)}), '') with ordinality as storm_letters (letter, place)`;
      const oneByOne = sql`(select string_agg(case when length(${one}) = 1 then ${one} else letter end, '' order by place) from ${letters})`;
      return sql`(case when length(${whole}) = length(${text}) then ${whole} else ${oneByOne} end collate "default")`;
    },
    mysql: ({ result }, text) => collated(mysqlUpper(text), result),
  },
  evaluate: (_, text: string) => upperCase(text),
  doubt,
};

function foldCase(text: string): string {
  return lowerCase(text).replaceAll('ς', 'σ').replaceAll('ß', 'ss');
}

const respelt = (text: Sql): Sql => sql`replace(replace(${text}, 'ς', 'σ'), 'ß', 'ss')`;

/** Gives texts that differ only in case one spelling, which compares by code points. */
export const fold: Operation = {
  name: 'fold',
  sql: {
    postgres: (_, text) => sql`(${respelt(postgresLower(text))} collate "C")`,
    mysql: ({ result }, text) => respelt(collated(mysqlLower(text), result)),
  },
  evaluate: (_, text: string) => foldCase(text),
  doubt,
};

/** The field, for tests that ignore case. */
export function folded(field: Field): Field {
  return called(fold, { ...textType(undefined), foldsOperand: foldCase }, asTexts('ignoreCase()', [field]));
}
