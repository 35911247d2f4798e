import { DEFAULT_COLLATION } from '../../../../dialects/mysql.js';
import type { Author } from '../../../persistence.js';

type Variables = Readonly<Record<string, string>>;

const NO_LIMIT = '18446744073709551615';

/** Modes under which a model would read or write another value. */
const VALUE_MODES = /^(?:EMPTY_STRING_IS_NULL|PAD_CHAR_TO_FULL_LENGTH|ORACLE)$/;
/** Modes under which DDL means something else, the catalogue prints it otherwise, or an old table cannot be altered. */
const SYNTAX_MODES =
  /^(?:ANSI|ANSI_QUOTES|DB2|MAXDB|MSSQL|MYSQL\d+|POSTGRESQL|TRADITIONAL|NO_BACKSLASH_ESCAPES|REAL_AS_FLOAT|NO_\w+_OPTIONS|NO_ZERO_\w+)$/;

const NAMES = [
  'sql_mode',
  'time_zone',
  'sql_select_limit',
  'sql_auto_is_null',
  'sql_safe_updates',
  'max_sort_length',
  'lc_messages',
  'sql_quote_show_create',
  'character_set_client',
  'character_set_results',
  'collation_connection',
];
const column = (name: string): string => `cast(@@${name} as char character set ascii) as ${name}`;
/** Only newer servers let a session set this. MariaDB reads the first comment, and MySQL the second. */
const TIMESTAMP_DEFAULTS = ['/*M!100609', '/*!80000'].map(
  (start) => `${start} , ${column('explicit_defaults_for_timestamp')} */`,
);

/** Its own LIMIT overrules `sql_select_limit`. */
export const READ_VARIABLES: string = `select ${NAMES.map(column).join(', ')} ${TIMESTAMP_DEFAULTS.join(' ')} limit 1`;

function modesWithout(sqlMode: string, ...unwanted: RegExp[]): string {
  const kept = sqlMode.split(',').filter((mode) => mode && !unwanted.some((pattern) => pattern.test(mode)));
  return [...new Set([...kept, 'STRICT_ALL_TABLES'])].join(',');
}

function neededIn(session: Variables): Readonly<Record<Author, Variables>> {
  const { sql_mode: modes = '', max_sort_length: sortLength = '' } = session;
  const both = {
    ...session,
    sql_mode: modesWithout(modes, VALUE_MODES),
    time_zone: '+00:00',
    character_set_client: 'utf8mb4',
    character_set_results: 'utf8mb4',
    collation_connection: DEFAULT_COLLATION,
    sql_select_limit: NO_LIMIT,
    sql_auto_is_null: '0',
    sql_safe_updates: '0',
    max_sort_length: Number(sortLength) < 1024 ? '1024' : sortLength,
    // Errors name their key or column only in their text.
    lc_messages: 'en_US',
  };
  const migration = {
    ...both,
    sql_mode: modesWithout(modes, VALUE_MODES, SYNTAX_MODES),
    sql_quote_show_create: '1',
    ...('explicit_defaults_for_timestamp' in session && { explicit_defaults_for_timestamp: '1' }),
  };
  // MySQL reads a table's defaults and checks in the mode of whoever opens it, and has stored them with escapes.
  const model = { ...both, sql_mode: modesWithout(modes, VALUE_MODES, /^NO_BACKSLASH_ESCAPES$/) };
  return { user: session, both, model, migration };
}

/** Gives Storm's own statements the variables that they need, and hand-written SQL the session that it had. */
export class SessionVariables {
  readonly #needed: Readonly<Record<Author, Variables>>;
  #current: Variables;

  /** From the row of `READ_VARIABLES`. */
  constructor(row: Readonly<Record<string, string | Buffer | null>>) {
    const flags: Variables = { ON: '1', OFF: '0' };
    this.#current = Object.fromEntries(
      Object.entries(row).map(([name, value]) => [name, flags[String(value)] ?? String(value ?? '')]),
    );
    this.#needed = neededIn(this.#current);
  }

  /** The SET that must go before a statement of this author's. If it fails, the connection is of no more use. */
  switchTo(author: Author): string | undefined {
    const [before, after] = [this.#current, this.#needed[author]];
    if (before === after) return undefined;
    this.#current = after;
    const changes = Object.entries(after)
      .filter(([name, value]) => before[name] !== value)
      .map(([name, value]) => `${name} = ${literal(name, value)}`);
    return changes.length > 0 ? `set ${changes.join(', ')}` : undefined;
  }
}

/** The values are the server's own words. Under EMPTY_STRING_IS_NULL, '' would be null. */
function literal(name: string, value: string): string {
  if (value === '') return name === 'sql_mode' ? "','" : 'null';
  return /^\d+$/.test(value) ? value : `'${value.replaceAll("'", "''")}'`;
}
