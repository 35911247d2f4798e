import type { Dialect, DriverError } from '../../dialects/dialect.js';
import { hasWord, wholeWord } from '../../language/words.js';
import { allModelled } from '../../tables/modelled.js';
import type { Table } from '../../tables/table.js';
import type { Statement } from './driver.js';

const HIDDEN = '[hidden]';

/** A statement as logs and errors may show it. */
export interface Shown {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** The values that were taken out. */
  readonly secrets: readonly unknown[];
}

function isHandWritten({ kind, handWritten }: Statement): boolean {
  return kind !== 'model' || handWritten === true;
}

/** The tables with hidden fields that a statement may be about. */
function secretTables(statement: Statement): readonly Table[] {
  const { sql, table, kind } = statement;
  if (kind === 'control') return [];
  if (!isHandWritten(statement)) return table?.hidden.length ? [table] : [];
  return allModelled().filter(({ name, hidden }) => hidden.length > 0 && hasWord(sql, name));
}

/** An INSERT that lists no columns gives them all. */
function mayHoldSecrets(statement: Statement): boolean {
  const listless = /\b(?:insert|replace)\b[^(]*\b(?:values?|select)\b/i.test(statement.sql);
  return secretTables(statement).some(
    ({ hidden }) =>
      listless ||
      hidden.some(({ column, name }) => [column, name].some((word) => hasWord(statement.sql, word))),
  );
}

/** Storm knows the field of each value in its own SQL. In the user's it does not, so one hidden column hides them all. */
export function shownOf(dialect: Dialect, statement: Statement, values: readonly unknown[]): Shown {
  const { sql, secrets: places = [] } = statement;
  if (!isHandWritten(statement) || !mayHoldSecrets(statement)) {
    const parameters = [...values];
    for (const place of places) parameters[place] = HIDDEN;
    return { sql, parameters, secrets: places.flatMap((place) => values[place]) };
  }
  const secrets = values.flat();
  return { sql: withoutLiterals(dialect, sql, secrets), parameters: values.map(() => HIDDEN), secrets };
}

/** A string that is never closed goes too. What it takes out is added to `secrets`. */
function withoutLiterals({ statements }: Dialect, sql: string, secrets: unknown[] = []): string {
  const { source, flags } = statements.notCode;
  return sql.replace(new RegExp(`${source}|'.*|(?<![\\w$])\\d[\\w.]*`, flags), (found) => {
    if (!statements.literalStart.test(found)) return found;
    secrets.push(found.replace(/^\w?['"]|['"]$/g, ''));
    return `'${HIDDEN}'`;
  });
}

/** A driver's error may quote a key, a whole row or the statement, and loggers print causes. */
export function causeToShow(
  dialect: Dialect,
  statement: Statement,
  values: readonly unknown[],
  error: unknown,
): unknown {
  if (secretTables(statement).length === 0) return error;
  const { message, code, errno, constraint } = error as DriverError;
  const { secrets } = shownOf(dialect, statement, values);
  // Engines quote stored values too, and given ones cut short, which no search for them would find.
  let text = message.replace(/(?<=entry |value: )'.*'(?= for |$)/s, `'${HIDDEN}'`);
  if (isHandWritten(statement) && mayHoldSecrets(statement))
    text = text
      .replace(/(?<=near ').*(?=' at line )/s, (near) => withoutLiterals(dialect, near))
      .replace(/(?<=input (?:syntax|value) for [^:]*: )".*"$/s, `"${HIDDEN}"`);
  for (const secret of secrets.filter((value) => value !== null && typeof value !== 'boolean').map(String)) {
    // A short one would match the message's own words and numbers, unless it is in quotes.
    const found =
      secret.length < 4 ? [`'${secret}'`, `"${secret}"`] : secret.length <= text.length ? [secret] : [];
    for (const each of found) text = text.replace(new RegExp(wholeWord(each), 'gu'), HIDDEN);
  }
  return Object.assign(new Error(text), { code, errno, constraint });
}
