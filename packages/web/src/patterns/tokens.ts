/** One part of a pattern. `optional` opens a tail that runs to the end. */
export type Token =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'value'; readonly name: string | undefined; readonly expression: string | undefined }
  | { readonly kind: 'rest' }
  | { readonly kind: 'optional' };

const LOOKS_REGULAR = /^(?:[()\\^$|+?]|\.\*|\[(?:\^|(?:\w-\w)+_?-?\]))/;

export function refuse(pattern: string, reason: string): never {
  throw new SyntaxError(`The route pattern ${pattern} ${reason}`);
}

export function tokenize(pattern: string): Token[] {
  const tokens: Token[] = [];
  let open = 0;
  for (let rest = pattern; rest !== '';) {
    const take = (length: number): string => [rest.slice(0, length), (rest = rest.slice(length))][0]!;
    const last = tokens.at(-1);
    const [named] = /^:[a-z_]\w*/i.exec(rest) ?? [];
    if (LOOKS_REGULAR.test(rest))
      refuse(
        pattern,
        'looks like a regular expression, and as text it would match nothing. Use **, {name:expression} or a RegExp.',
      );
    if (rest[0] === '{')
      tokens.push(placeholder(pattern, take(closingBrace(pattern, rest) + 1).slice(1, -1)));
    else if (named) tokens.push({ kind: 'value', name: take(named.length).slice(1), expression: undefined });
    else if (rest.startsWith('**') && take(2)) tokens.push({ kind: 'rest' });
    else if (rest[0] === '*' && take(1))
      tokens.push({ kind: 'value', name: undefined, expression: undefined });
    else if (rest[0] === '[' && take(1)) {
      tokens.push({ kind: 'optional' });
      open++;
    } else if (rest[0] === ']') {
      if (take(rest.length) !== ']'.repeat(open) || last?.kind === 'optional')
        refuse(pattern, 'has an optional part that is empty, unopened or not at its end.');
      open = 0;
    } else if (/^[}%#\p{Cc}]/u.test(rest))
      refuse(pattern, `has a stray ${JSON.stringify(rest[0])}. Write its text decoded, without a query.`);
    else if (last?.kind === 'text')
      tokens[tokens.length - 1] = { kind: 'text', text: (last.text + take(1)).replace(/\/\/$/, '/') };
    else tokens.push({ kind: 'text', text: take(1) });
  }
  if (open > 0) refuse(pattern, 'has a [ that is not closed.');
  return tokens;
}

function closingBrace(pattern: string, text: string): number {
  for (let [at, depth] = [0, 0]; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '{') depth++;
    else if (text[at] === '}' && --depth === 0) return at;
  }
  return refuse(pattern, 'has a { that is not closed.');
}

function placeholder(pattern: string, inside: string): Token {
  const [, name, expression] = /^([a-z_]\w*)(?::(.+))?$/is.exec(inside) ?? [];
  if (name === undefined || name === '__proto__')
    refuse(pattern, `has {${inside}}, which is neither {name} nor {name:expression}.`);
  if (expression === undefined) return { kind: 'value', name, expression };
  let groups: number;
  try {
    groups = new RegExp(`${new RegExp(expression).source}|`).exec('')!.length - 1;
  } catch (error) {
    refuse(pattern, `has a bad expression for ${name}. ${(error as Error).message}`);
  }
  if (groups > 0) refuse(pattern, `has a capturing group in ${name}. Write (?:…).`);
  if (/^\^|[^\\]\$$/.test(expression))
    refuse(pattern, `has an anchor in ${name}, which would match nothing. Leave it out.`);
  return { kind: 'value', name, expression };
}
