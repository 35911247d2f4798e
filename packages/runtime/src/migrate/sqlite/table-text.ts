// SQLite changes a table by making it again. Editing the text of its CREATE TABLE, and no more of it than
// the step says, keeps what Storm knows nothing of: other columns, checks, collations and cascades.

const TOKEN =
  /\s+|--[^\n]*|\/\*.*?(?:\*\/|$)|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]|[\w$\u0080-\uffff]+|./gs;
const TABLE_CONSTRAINTS = ['constraint', 'primary', 'unique', 'check', 'foreign'];
const COLUMN_CONSTRAINTS = [
  'constraint',
  'primary',
  'not',
  'null',
  'unique',
  'check',
  'default',
  'collate',
  'references',
  'generated',
  'as',
];

/** A token, or a whole bracketed group, with the space and comments before it. */
interface Word {
  readonly space: string;
  readonly text: string;
}

/** One constraint of a column or of the table. `kind` is its keyword in lower case. */
export interface Clause {
  readonly kind: string;
  readonly text: string;
  /** The names in its first brackets, and the table that it references. */
  readonly columns: readonly string[];
  readonly parent: string | undefined;
}

export interface ColumnText {
  readonly name: string;
  readonly spelling: string;
  type: string;
  clauses: Clause[];
}

function wordsOf(text: string): Word[] {
  const words: Word[] = [];
  let [space, group, depth] = ['', '', 0];
  for (const [token] of text.matchAll(TOKEN)) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth > 0) group += token;
    else if (/^(?:\s|--|\/\*)/.test(token)) space += token;
    else {
      words.push({ space, text: group + token });
      [space, group] = ['', ''];
    }
  }
  return words;
}

function textOf(words: readonly Word[]): string {
  return words.map(({ space, text }) => space + text).join('');
}

function unquoted(name: string): string {
  const quote = /^["'`[]/.exec(name)?.[0];
  return !quote
    ? name
    : quote === '['
      ? name.slice(1, -1)
      : name.slice(1, -1).replaceAll(quote + quote, quote);
}

function splitAtCommas(group: string): Word[][] {
  const parts: Word[][] = [[]];
  for (const word of wordsOf(group.slice(1, -1))) {
    if (word.text === ',') parts.push([]);
    else parts.at(-1)!.push(word);
  }
  return parts.filter((part) => part.length > 0);
}

function clausesOf(words: readonly Word[], keywords: readonly string[]): Clause[] {
  const lower = words.map(({ text }) => text.toLowerCase());
  // In NOT NULL, DEFAULT NULL, SET DEFAULT, NOT DEFERRABLE and CONSTRAINT name PRIMARY KEY, a keyword starts nothing.
  const starts = lower.flatMap((word, n) =>
    n === 0 ||
    (keywords.includes(word) &&
      !['not', 'default', 'set', 'always'].includes(lower[n - 1]!) &&
      lower[n - 2] !== 'constraint' &&
      lower[n + 1] !== 'deferrable')
      ? n
      : [],
  );
  return starts.map((start, n) => {
    const own = words.slice(start, starts[n + 1]);
    const group = own.find(({ text }) => text.startsWith('('));
    const reference = own.findIndex(({ text }) => text.toLowerCase() === 'references');
    return {
      kind: lower[lower[start] === 'constraint' ? start + 2 : start] ?? '',
      text: textOf(own),
      columns: group ? splitAtCommas(group.text).map(([name]) => unquoted(name!.text)) : [],
      parent: reference < 0 ? undefined : unquoted(own[reference + 1]!.text),
    };
  });
}

export function newClause(kind: string, text: string): Clause {
  return { kind, text: ` ${text}`, columns: [], parent: undefined };
}

export function sameName(a: string | undefined, b: string | undefined): boolean {
  return a?.toLowerCase() === b?.toLowerCase();
}

/** A CREATE TABLE statement, in parts that can be changed. */
export class TableText {
  readonly columns: ColumnText[] = [];
  constraints: Clause[] = [];
  readonly #head: string;
  /** Such as WITHOUT ROWID and STRICT. */
  readonly tail: string;

  constructor(statement: string) {
    const words = wordsOf(statement);
    const body = words.findIndex(({ text }) => text.startsWith('('));
    this.#head = textOf(words.slice(0, body));
    this.tail = textOf(words.slice(body + 1));
    for (const part of splitAtCommas(words[body]!.text)) {
      const [name, ...rest] = part;
      if (TABLE_CONSTRAINTS.includes(name!.text.toLowerCase())) {
        this.constraints.push(...clausesOf(part, TABLE_CONSTRAINTS));
        continue;
      }
      const first = rest.findIndex(({ text }) => COLUMN_CONSTRAINTS.includes(text.toLowerCase()));
      const type = first < 0 ? rest : rest.slice(0, first);
      this.columns.push({
        name: unquoted(name!.text),
        spelling: textOf([name!]),
        type: textOf(type),
        clauses: clausesOf(rest.slice(type.length), COLUMN_CONSTRAINTS),
      });
    }
  }

  column(name: string): ColumnText | undefined {
    return this.columns.find((column) => sameName(column.name, name));
  }

  /** The constraints of a kind on these columns, whether they are the table's or a column's. */
  clausesOn(kinds: readonly string[], columns: readonly string[]): Clause[] {
    const onColumns = (clause: Clause): boolean =>
      clause.columns.length === columns.length &&
      columns.every((name, n) => sameName(name, clause.columns[n]));
    const own = (columns.length === 1 && this.column(columns[0]!)?.clauses) || [];
    return [...this.constraints.filter(onColumns), ...own].filter(({ kind }) => kinds.includes(kind));
  }

  /** Takes out those of them that match. */
  remove(
    kinds: readonly string[],
    columns: readonly string[],
    matches: (clause: Clause) => boolean = () => true,
  ): void {
    const chosen = this.clausesOn(kinds, columns).filter(matches);
    this.constraints = this.constraints.filter((clause) => !chosen.includes(clause));
    for (const column of this.columns)
      column.clauses = column.clauses.filter((clause) => !chosen.includes(clause));
  }

  /** The text of each check that names a column, but for the column's own, which go with it. */
  checksNaming(name: string): string[] {
    const others = this.columns
      .filter((column) => !sameName(column.name, name))
      .flatMap(({ clauses }) => clauses);
    const names = (text: string): boolean =>
      [...text.slice(text.indexOf('(')).matchAll(TOKEN)].some(
        ([token]) => token[0] !== "'" && sameName(unquoted(token), name),
      );
    return [...this.constraints, ...others]
      .filter(({ kind, text }) => kind === 'check' && names(text))
      .map(({ text }) => text.trim());
  }

  toString(): string {
    const columns = this.columns.map(
      ({ spelling, type, clauses }) => spelling + type + clauses.map(({ text }) => text).join(''),
    );
    return `${this.#head} (${[...columns, ...this.constraints.map(({ text }) => text)].join(',')})${this.tail}`;
  }
}
