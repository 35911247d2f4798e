import { AGGREGATE_FUNCTIONS } from '../functions/index.js';
import { LIMITS } from '../limits.js';
import type { Comparator } from '../query.js';
import { NULL, type Literal } from './literal.js';
import type { TokenReader } from './token-reader.js';

export interface Name {
  readonly text: string;
  /** As in SQL, a column's name that is not quoted may be in any case. */
  readonly quoted: boolean;
  readonly at: number;
}

export type Path = readonly [Name, ...Name[]];

/** What stands between the brackets of an aggregate. There is no argument for `*`. */
export interface Aggregated {
  readonly argument: Syntax | undefined;
  readonly condition: Syntax | undefined;
}

/** An expression as it was written. No name in it has been looked up. */
export type Syntax = { readonly at: number } & (
  | { readonly kind: 'literal'; readonly literal: Literal }
  | { readonly kind: 'path'; readonly path: Path }
  | ({ readonly kind: 'aggregate'; readonly name: string } & Aggregated)
  | { readonly kind: 'call'; readonly name: string; readonly parts: readonly Syntax[] }
  | { readonly kind: 'compare'; readonly op: Comparator; readonly parts: readonly [Syntax, Syntax] }
  | { readonly kind: 'like'; readonly parts: readonly [Syntax, Syntax] }
  | { readonly kind: 'not' | 'null'; readonly parts: readonly [Syntax] }
  | { readonly kind: 'in'; readonly parts: readonly [Syntax, ...Syntax[]] }
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Syntax[] }
  /** Each condition is followed by its result, and the last part is for when none holds. */
  | { readonly kind: 'case'; readonly parts: readonly Syntax[] }
);

const CONSTANTS = new Map<string, boolean | null>([
  ['TRUE', true],
  ['FALSE', false],
  ['NULL', null],
]);

/** The operators between values, from the loosest. */
const OPERATORS = [['||'], ['+', '-'], ['*', '/']] as const;

/** Reads expressions, in one pass. */
export class Parser {
  readonly #reader: TokenReader;
  #depth = 0;
  /** How many operators and calls stand above the deepest value of the last one that was read. */
  #height = 0;

  constructor(reader: TokenReader) {
    this.#reader = reader;
  }

  expression(): Syntax {
    return this.#junction('or', () => this.#junction('and', () => this.#negation()));
  }

  aggregated(): Aggregated {
    const reader = this.#reader;
    const argument = reader.accept('*') || reader.sees(')') ? undefined : this.expression();
    return { argument, condition: reader.accept('WHERE') ? this.expression() : undefined };
  }

  path(): Path {
    const path: [Name, ...Name[]] = [this.#name()];
    while (this.#reader.accept('.')) path.push(this.#name());
    return path;
  }

  #junction(kind: 'and' | 'or', part: () => Syntax): Syntax {
    const parts: [Syntax, ...Syntax[]] = [part()];
    while (this.#reader.accept(kind === 'and' ? 'AND' : 'OR')) parts.push(part());
    return parts.length === 1 ? parts[0] : { kind, at: parts[0].at, parts };
  }

  #negation(): Syntax {
    const { at } = this.#reader.peek();
    if (!this.#reader.accept('NOT')) return this.#predicate();
    return { kind: 'not', at, parts: [this.#nested(() => this.#negation())] };
  }

  #predicate(): Syntax {
    const reader = this.#reader;
    const left = this.#operators(0);
    const next = reader.peek();
    if (next.kind === 'comparator') {
      reader.take();
      return { kind: 'compare', at: left.at, op: next.text, parts: [left, this.#operators(0)] };
    }
    const is = reader.accept('IS');
    const negated = reader.accept('NOT');
    if (is) reader.expect('NULL');
    const test: Syntax | undefined = is
      ? { kind: 'null', at: left.at, parts: [left] }
      : this.#keywordTest(left);
    if (!test) return negated ? reader.unexpected('IN, LIKE or BETWEEN') : left;
    return negated ? { kind: 'not', at: left.at, parts: [test] } : test;
  }

  #keywordTest(left: Syntax): Syntax | undefined {
    const [reader, { at }] = [this.#reader, left];
    if (reader.accept('LIKE')) return { kind: 'like', at, parts: [left, this.#operators(0)] };
    if (reader.accept('IN')) {
      if (reader.peek().kind === 'value') return { kind: 'in', at, parts: [left, this.#primary()] };
      reader.expect('(');
      return { kind: 'in', at, parts: [left, ...this.#list()] };
    }
    if (!reader.accept('BETWEEN')) return undefined;
    const low: Syntax = { kind: 'compare', at, op: '>=', parts: [left, this.#operators(0)] };
    reader.expect('AND');
    return {
      kind: 'and',
      at,
      parts: [low, { kind: 'compare', at, op: '<=', parts: [left, this.#operators(0)] }],
    };
  }

  #operators(level: number): Syntax {
    const symbols = OPERATORS[level];
    if (!symbols) return this.#signed();
    const reader = this.#reader;
    const beside = this.#height;
    this.#height = 0;
    let left = this.#operators(level + 1);
    for (let token = reader.peek(); token.kind === 'symbol'; token = reader.peek()) {
      const { text: name, at } = token;
      if (!(symbols as readonly string[]).includes(name)) break;
      reader.take();
      left = this.#call(name, at, [left, this.#operators(level + 1)]);
    }
    this.#height = Math.max(beside, this.#height);
    return left;
  }

  #signed(): Syntax {
    const reader = this.#reader;
    const { at } = reader.peek();
    const sign = reader.accept('-') ? '-' : reader.accept('+') ? '+' : undefined;
    if (!sign) return this.#primary();
    const next = reader.peek();
    if (next.kind === 'number') {
      reader.take();
      return { kind: 'literal', at, literal: { kind: 'number', value: sign + next.text } };
    }
    const zero: Syntax = { kind: 'literal', at, literal: { kind: 'number', value: '0' } };
    return this.#call(sign, at, [zero, this.#nested(() => this.#signed())]);
  }

  #primary(): Syntax {
    const reader = this.#reader;
    const token = reader.peek();
    const { at } = token;
    const literal = this.#literal();
    if (literal) return { kind: 'literal', at, literal };
    if (reader.accept('(')) return this.#closed(() => this.expression());
    if (reader.sees('CASE') && reader.sees('WHEN', 1)) return this.#nested(() => this.#case());
    if (token.kind !== 'word' && token.kind !== 'name') return reader.unexpected('a field or a value');
    if (token.kind === 'name' || !reader.sees('(', 1)) return { kind: 'path', at, path: this.path() };
    reader.take();
    reader.take();
    let name = token.text.toLowerCase();
    if (name === 'count' && reader.sees('DISTINCT') && reader.peek(1).kind !== 'symbol') {
      reader.take();
      name = 'countdistinct';
    }
    if (name === 'exists' || AGGREGATE_FUNCTIONS.has(name))
      return { kind: 'aggregate', at, name, ...this.#closed(() => this.aggregated()) };
    return this.#call(token.text, at, reader.accept(')') ? [] : this.#list());
  }

  #literal(): Literal | undefined {
    const token = this.#reader.peek();
    const constant = token.kind === 'word' ? CONSTANTS.get(token.text.toUpperCase()) : undefined;
    let literal: Literal | undefined;
    if (token.kind === 'number') literal = { kind: 'number', value: token.text };
    else if (token.kind === 'string') literal = { kind: 'string', value: token.pieces };
    else if (token.kind === 'value') literal = { kind: 'value', value: token.value };
    else if (constant !== undefined) literal = { kind: 'value', value: constant };
    if (literal) this.#reader.take();
    return literal;
  }

  #case(): Syntax {
    const reader = this.#reader;
    const { at } = reader.take();
    const parts: Syntax[] = [];
    while (reader.accept('WHEN')) {
      parts.push(this.expression());
      reader.expect('THEN');
      parts.push(this.expression());
    }
    parts.push(reader.accept('ELSE') ? this.expression() : { kind: 'literal', at, literal: NULL });
    reader.expect('END');
    return { kind: 'case', at, parts };
  }

  #list(): Syntax[] {
    return this.#closed(() => {
      const items = [this.expression()];
      while (this.#reader.accept(',')) items.push(this.expression());
      return items;
    });
  }

  /** A long chain of operators is as deep as brackets are, to a database. */
  #call(name: string, at: number, parts: readonly Syntax[]): Syntax {
    if (++this.#height > LIMITS.depth)
      this.#reader.fail(`the operators are nested over the limit of ${LIMITS.depth} levels.`, at);
    return { kind: 'call', at, name, parts };
  }

  /** What stands before a closing bracket. */
  #closed<T>(read: () => T): T {
    const inner = this.#nested(read);
    this.#reader.expect(')');
    return inner;
  }

  #nested<T>(read: () => T): T {
    if (++this.#depth > LIMITS.depth)
      this.#reader.fail(`nesting is over the limit of ${LIMITS.depth} levels.`, this.#reader.peek().at);
    const inner = read();
    this.#depth--;
    return inner;
  }

  #name(): Name {
    const token = this.#reader.peek();
    if (token.kind !== 'word' && token.kind !== 'name') return this.#reader.unexpected('a field');
    this.#reader.take();
    return { text: token.text, quoted: token.kind === 'name', at: token.at };
  }
}

/** The path that these names spell. */
export function pathOf([first, ...others]: readonly [string, ...string[]]): Path {
  const name = (text: string): Name => ({ text, quoted: true, at: 0 });
  return [name(first), ...others.map(name)];
}
