import type { Comparator } from '../query.js';

/** Part of a quoted string: text as written, or a value given for a `%s` inside the quotes. */
export type Piece = string | { readonly value: unknown };

export type Token = { readonly at: number } & (
  | { readonly kind: 'word' | 'name' | 'number' | 'symbol'; readonly text: string }
  | { readonly kind: 'comparator'; readonly text: Comparator }
  | { readonly kind: 'string'; readonly pieces: readonly Piece[] }
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'end' }
);

const SPACE = /\s*/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?![\p{L}\p{N}_$])/iuy;
const WORD = /[\p{L}\p{M}\p{N}_$]+/uy;
const COMPARATOR = /<>|!=|<=|>=|==?|<|>/y;
const CLOSERS: Readonly<Record<string, string>> = { '"': '"', '`': '`', '[': ']' };

/**
 * Splits the text of an expression or an order. With `values`, each `%s` takes the next one and `%%` is a
 * percent sign; without, a percent sign is plain text.
 */
export function tokenize(
  text: string,
  values: readonly unknown[] | undefined,
  fail: (message: string, at: number) => never,
): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  let used = 0;

  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const found = pattern.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };

  const nextValue = (): { value: unknown } => {
    if (used >= values!.length) fail(`there are more %s than the ${values!.length} values given`, at);
    return { value: values![used++] };
  };

  const quoted = (closer: string): string => {
    let end = text.indexOf(closer, at + 1);
    while (end >= 0 && text[end + 1] === closer) end = text.indexOf(closer, end + 2);
    if (end < 0) fail(`the ${text[at]} is never closed`, at);
    const content = text.slice(at + 1, end).replaceAll(closer + closer, closer);
    at = end + 1;
    return content;
  };

  const piecesOf = (content: string): Piece[] =>
    values
      ? content.split(/(%[s%])/).map((part) => (part === '%s' ? nextValue() : part === '%%' ? '%' : part))
      : [content];

  const next = (start: number): Token => {
    const character = text[at]!;
    if (character === "'") return { at: start, kind: 'string', pieces: piecesOf(quoted("'")) };
    const closer = CLOSERS[character];
    if (closer) return { at: start, kind: 'name', text: quoted(closer) };
    if (values && text.startsWith('%s', at)) {
      const token: Token = { at: start, kind: 'value', ...nextValue() };
      at += 2;
      return token;
    }
    let found = match(NUMBER);
    if (found) return { at: start, kind: 'number', text: found };
    if ((found = match(WORD))) return { at: start, kind: 'word', text: found };
    if ((found = match(COMPARATOR))) {
      return {
        at: start,
        kind: 'comparator',
        text: found === '!=' ? '<>' : found === '==' ? '=' : (found as Comparator),
      };
    }
    // SQL would take the rest for a comment, and arithmetic for two signs.
    if (text.startsWith('--', at))
      fail('an expression takes no comments. For two minus signs, write - -', at);
    const symbol = text.startsWith('||', at) ? '||' : character;
    at += symbol.length;
    return { at: start, kind: 'symbol', text: symbol };
  };

  for (match(SPACE); at < text.length; match(SPACE)) tokens.push(next(at));
  if (values && used < values.length) fail(`${values.length} values were given for ${used} %s`, at);
  return tokens;
}
