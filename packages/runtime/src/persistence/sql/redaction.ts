import type { Dialect, DriverError } from '../../dialects/dialect.js';
import { allModelled } from '../../tables/modelled.js';
import type { Table } from '../../tables/table.js';
import type { Statement } from './driver.js';

const HIDDEN = '[hidden]';
const WORD = '[\\p{L}\\p{N}_$]';

/** A statement as logs and errors may show it. */
export interface Shown {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** The values that were taken out. */
  readonly secrets: readonly unknown[];
}

function asWord(text: string, flags: string): RegExp {
  return new RegExp(`(?<!${WORD})${text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')}(?!${WORD})`, flags);
}

/** The tables with hidden fields that a statement may be about. */
function secretTables({ sql, table, kind, handWritten }: Statement): readonly Table[] {
  if (kind === 'control') return [];
  if (kind === 'model' && !handWritten) return table?.hidden.length ? [table] : [];
  return allModelled().filter(({ name, hidden }) => hidden.length > 0 && asWord(name, 'iu').test(sql));
}

/** An INSERT that lists no columns gives them all. */
function mayHoldSecrets(statement: Statement): boolean {
  const listless = /\binto\s+(?:[^\s(]+|["`[][^(]*?["`\]])\s+(?:values?|select)\b/i.test(statement.sql);
  return secretTables(statement).some(
    ({ hidden }) => listless || hidden.some(({ column }) => asWord(column, 'iu').test(statement.sql)),
  );
}

/** Storm knows the field of each value in its own SQL. In the user's it does not, so one hidden column hides them all. */
export function shownOf(dialect: Dialect, statement: Statement, values: readonly unknown[]): Shown {
  const { sql, kind, handWritten, secrets: places = [] } = statement;
  if ((kind === 'model' && !handWritten) || !mayHoldSecrets(statement)) {
    const parameters = [...values];
    for (const place of places) parameters[place] = HIDDEN;
    return { sql, parameters, secrets: places.flatMap((place) => values[place]) };
  }
  const secrets = values.flat();
  const { source, flags } = dialect.statements.notCode;
  const literals = new RegExp(`${source}|(?<![\\w$])\\d[\\w.]*`, flags);
  const text = sql.replace(literals, (found) => {
    if (!dialect.statements.literalStart.test(found)) return found;
    secrets.push(found.replace(/^\w?['"]|['"]$/g, ''));
    return `'${HIDDEN}'`;
  });
  return { sql: text, parameters: values.map(() => HIDDEN), secrets };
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
  // MySQL quotes values cut short, which no search for them would find.
  const text = shownOf(dialect, statement, values)
    .secrets.map(String)
    .filter((secret) => secret !== '' && secret.length <= message.length)
    .reduce(
      (each, secret) => each.replace(asWord(secret, 'gu'), HIDDEN),
      message.replace(/(?<=entry |value: |near )'.*'(?= for | at line )/s, `'${HIDDEN}'`),
    );
  return Object.assign(new Error(text), { code, errno, constraint });
}
