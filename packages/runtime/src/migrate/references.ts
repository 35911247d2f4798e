import { hasWord, wholeWord } from '../language/words.js';

// Engines keep a trigger as text, and do not notice when what it names has gone. So the text is searched.

/** A table or a column that is about to be dropped, or renamed. */
export interface Departure {
  readonly table: string;
  readonly column: string | undefined;
  readonly renamed: boolean;
}

/** A trigger, with the table that it is on, or a view. `name` is for messages. */
export interface Code {
  readonly name: string;
  readonly body: string;
  readonly owner: string | null;
}

const QUOTE = '["`[\\]]?';

function namesTable(body: string, table: string): boolean {
  const lead = `\\b(?:from|join|into|update(?:\\s+or\\s+\\w+)?|table)\\s+(?:only\\s+)?(?:[^\\s.]+\\.)?`;
  return new RegExp(`${lead}${QUOTE}${wholeWord(table)}`, 'iu').test(body);
}

/** The names of those that insert into the table with no list of columns. */
export function insertingByPlace(all: readonly Code[], table: string): string[] {
  const insert = new RegExp(
    `\\binto\\s+(?:[^\\s.]+\\.)?${QUOTE}${wholeWord(table)}${QUOTE}\\s*(?:values?\\b|select\\b(?!\\s*(?:\\S+\\.)?\\*))`,
    'iu',
  );
  return all.filter(({ body }) => insert.test(body)).map(({ name }) => name);
}

/** The names of those that would break. A table's own triggers go with it. */
export function brokenBy(all: readonly Code[], { table, column, renamed }: Departure): string[] {
  const breaks = ({ body, owner }: Code): boolean => {
    const own = owner?.toLowerCase() === table.toLowerCase();
    if (column === undefined) return (renamed || !own) && namesTable(body, table);
    const ofRow = new RegExp(`\\b(?:new|old)\\.${QUOTE}${wholeWord(column)}`, 'iu');
    // Of another table's trigger, NEW and OLD are that table's rows.
    const rest = body.replace(/\b(?:new|old)\.(?:"[^"]*"|`[^`]*`|\[[^\]]*\]|[\p{L}\p{N}_$]+)/giu, ' ');
    return (own && ofRow.test(body)) || (namesTable(body, table) && hasWord(rest, column));
  };
  return all.filter(breaks).map(({ name }) => name);
}
