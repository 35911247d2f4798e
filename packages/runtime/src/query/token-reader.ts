import { QueryError } from '../errors/errors.js';
import { quote } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import { LIMITS } from './limits.js';
import { tokenize, type Token } from './where-tokens.js';

/** The cursor that the `where` and `order` parsers share. */
export class TokenReader {
  readonly #table: Table;
  readonly #clause: string;
  readonly #help: string;
  readonly #tokens: Token[];
  #position = 0;

  constructor(table: Table, clause: string, help: string, text: string, values?: readonly unknown[]) {
    this.#table = table;
    this.#clause = clause;
    this.#help = help;
    if (text.length > LIMITS.text || Buffer.byteLength(text) > LIMITS.text) {
      throw new QueryError(
        `${table.model}: the ${clause} string is over the limit of ${LIMITS.text / 1000} kB. Give long lists as arrays in criteria.`,
        { model: table.model },
      );
    }
    this.#tokens = tokenize(text, values, (message, at) => this.fail(message, at));
  }

  peek(): Token {
    return this.#tokens[this.#position]!;
  }

  take(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.#position++;
    return token;
  }

  /** Takes the next token if it is this keyword, in any case, or this symbol. */
  accept(text: string): boolean {
    const token = this.peek();
    const found = (token.kind === 'word' || token.kind === 'symbol') && token.text.toUpperCase() === text;
    if (found) this.#position++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.unexpected(text);
  }

  expectEnd(wanted: string): void {
    if (this.peek().kind !== 'end') this.unexpected(wanted);
  }

  /** A field or column, perhaps behind the table's own name. As in SQL, an unquoted column may be in any case. */
  field(): Field {
    let token = this.#name();
    if (this.accept('.')) {
      if (token.text.toLowerCase() !== this.#table.name.toLowerCase()) {
        this.fail(
          `${quote(token.text)} is not this model's table; use has() to test an association`,
          token.at,
        );
      }
      token = this.#name();
    }
    if (this.accept('(')) this.fail(`${quote(token.text)} is a function`, token.at);
    const lower = token.text.toLowerCase();
    return (
      this.#table.findField(token.text) ??
      (token.kind === 'word'
        ? this.#table.fields.find((field) => field.column.toLowerCase() === lower)
        : undefined) ??
      this.#table.field(token.text)
    );
  }

  unexpected(wanted: string): never {
    const token = this.peek();
    const found =
      'text' in token && token.kind !== 'number'
        ? quote(token.text)
        : token.kind === 'end'
          ? 'the end'
          : 'a value';
    this.fail(`expected ${wanted}, but found ${found}`, token.at);
  }

  fail(message: string, at: number): never {
    const { model } = this.#table;
    throw new QueryError(`${model}: in ${this.#clause}, at character ${at + 1}: ${message}. ${this.#help}`, {
      model,
    });
  }

  #name(): Token & { readonly text: string } {
    const token = this.peek();
    if (token.kind !== 'word' && token.kind !== 'name') this.unexpected('a field');
    this.#position++;
    return token;
  }
}
