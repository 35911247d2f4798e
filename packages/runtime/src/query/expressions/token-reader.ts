import { isExpression } from 'kysely';
import { QueryError } from '../../errors/errors.js';
import { quote } from '../../errors/wording.js';
import { LIMITS } from '../limits.js';
import { Expr } from './expr.js';
import { tokenize, type Token } from './tokens.js';

/** A string, with the values for its `%s` if it has any, or an `expr`. */
export type Source = Expr | string | readonly [text: string, ...values: unknown[]];

/** What stands for a value of an `expr` when characters are counted. */
const PLACEHOLDER = '?';

/** The cursor that the parsers share. It also words the mistakes that are found in its text. */
export class TokenReader {
  /** The whole source, without its values. */
  text = '';
  readonly #model: string;
  readonly #clause: string;
  readonly #help: string;
  readonly #tokens: Token[] = [];
  readonly #placed = new Set<unknown>();
  #bytes = 0;
  #position = 0;

  /** `help` follows a mistake of grammar. */
  constructor(model: string, clause: string, help: string, source: Source) {
    this.#model = model;
    this.#clause = clause;
    this.#help = help;
    if (source instanceof Expr) this.#addExpr(source, 0);
    else if (typeof source === 'string') this.#addText(source);
    else this.#addText(source[0], source.length > 1 ? source.slice(1) : undefined);
    this.#tokens.push({ kind: 'end', at: this.text.length });
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.#position + ahead] ?? (this.#tokens.at(-1) as Token);
  }

  take(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.#position++;
    return token;
  }

  /** Whether a token to come is this keyword, in any case, or this symbol. */
  sees(text: string, ahead = 0): boolean {
    const token = this.peek(ahead);
    if (token.kind === 'symbol') return token.text === text;
    return token.kind === 'word' && token.text.length === text.length && token.text.toUpperCase() === text;
  }

  accept(text: string): boolean {
    const found = this.sees(text);
    if (found) this.#position++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.unexpected(text);
  }

  expectEnd(wanted: string): void {
    if (this.peek().kind !== 'end') this.unexpected(wanted);
  }

  unexpected(wanted: string): never {
    const token = this.peek();
    const found =
      'text' in token && token.kind !== 'number'
        ? quote(token.text)
        : token.kind === 'end'
          ? 'the end'
          : 'a value';
    this.fail(`expected ${wanted}, but found ${found}. ${this.#help}`, token.at);
  }

  fail(message: string, at: number, field?: string): never {
    const model = this.#model;
    const error = new QueryError(`${model}: in ${this.#clause}, at character ${at + 1}: ${message}`, {
      model,
      field,
    });
    this.#placed.add(error);
    throw error;
  }

  /** Runs a check, and gives what it refuses this position, unless an inner check has given it one. */
  placing<T>(at: number, check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof QueryError) || this.#placed.has(error)) throw error;
      this.fail(error.message, at, error.field);
    }
  }

  #addText(text: string, values?: readonly unknown[], hint = ''): void {
    this.#count(text);
    const start = this.text.length;
    const fail = (message: string, at: number): never => this.fail(`${message}.${hint}`, start + at);
    for (const token of tokenize(text, values, fail))
      this.#tokens.push(start === 0 ? token : { ...token, at: start + token.at });
    this.text += text;
  }

  #addExpr({ strings, values }: Expr, depth: number): void {
    if (depth > LIMITS.depth)
      this.fail(`nesting is over the limit of ${LIMITS.depth} levels.`, this.text.length);
    const hint = values.length > 0 ? " A ${…} stands outside quotes, as in '%' || ${text}." : '';
    strings.forEach((text, n) => {
      this.#addText(text, undefined, hint);
      if (n === values.length) return;
      const value = values[n];
      if (value instanceof Expr) {
        this.#addText('(');
        this.#addExpr(value, depth + 1);
        return this.#addText(')');
      }
      if (isExpression(value))
        this.fail('an expr takes no sql template. Give the two to and() in a where.', this.text.length);
      this.#count(PLACEHOLDER);
      this.#tokens.push({ kind: 'value', at: this.text.length, value });
      this.text += PLACEHOLDER;
    });
  }

  #count(text: string): void {
    this.#bytes += text.length > LIMITS.text ? text.length : Buffer.byteLength(text);
    if (this.#bytes <= LIMITS.text) return;
    const model = this.#model;
    throw new QueryError(
      `${model}: the ${this.#clause} string is over the limit of ${LIMITS.text / 1000} kB. Give long lists as arrays in criteria.`,
      { model },
    );
  }
}
