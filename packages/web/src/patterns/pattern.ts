import { escapeSegment, unescapeValue } from '../http/path.js';
import { refuse, tokenize, type Token } from './tokens.js';

/** What a pattern found in a path. */
export interface Captures {
  readonly params: Readonly<Record<string, string>>;
  readonly variables: readonly string[];
}

export interface Pattern {
  /** The whole segments with which every path that matches begins. */
  readonly lead: readonly string[];
  match(path: string): Captures | undefined;
  /** The path that has these params. */
  fill(params: Readonly<Record<string, unknown>>): string;
}

/** Each more would multiply the time that a hostile path can cost by its length. */
const MOST_RESTS = 2;

export function joined(prefix: string, pattern: string): string {
  if (typeof pattern !== 'string')
    throw new TypeError(`A route's pattern is text or a RegExp, not ${typeof pattern}.`);
  const own = pattern === '*' ? '/**' : /^\[?\//.test(pattern) ? pattern : `/${pattern}`;
  return (prefix + own).replace(/\/+(\]*)$/, '$1').replace(/\[\]$/, '');
}

export function compile(prefix: string, given: string | RegExp): Pattern {
  return given instanceof RegExp ? fromRegExp(prefix, given) : fromText(joined(prefix, given));
}

function sourceOf(pattern: string, tokens: readonly Token[]): string {
  let [source, tails] = ['', 0];
  /** What has come since the last value, while that was in this segment. */
  let between: string | undefined;
  for (const [n, token] of tokens.entries()) {
    if (token.kind === 'optional') [source, tails] = [`${source}(?:`, tails + 1];
    else if (token.kind === 'text') {
      source += token.text.replace(/[^\w/]/g, '\\$&');
      between = between === undefined || token.text.includes('/') ? undefined : between + token.text;
    } else {
      if (between === '') refuse(pattern, 'has two values with nothing between them.');
      // A last /** matches the folder too, so that a guard on /admin/** also guards /admin.
      if (token.kind === 'rest')
        source =
          n === tokens.length - 1 && source.endsWith('/')
            ? `${source.slice(0, -1)}(?:/(.+))?`
            : `${source}(.+)`;
      // A later value of a segment cannot hold its separator, which keeps matching linear.
      else source += `(${token.expression ?? `[^/${between?.at(-1)?.replace(/\W/, '\\$&') ?? ''}]+`})`;
      between = '';
    }
  }
  return source + ')?'.repeat(tails);
}

function capturesOf(
  groups: readonly (string | undefined)[],
  names: readonly (string | undefined)[],
): Captures {
  const [params, variables] = [Object.create(null) as Record<string, string>, [] as string[]];
  groups.forEach((group, n) => {
    if (group === undefined) return;
    variables.push(unescapeValue(group));
    if (names[n] !== undefined) params[names[n]] = variables.at(-1)!;
  });
  return { params, variables };
}

function fromText(
  pattern: string,
): Pattern & { groups(path: string): (string | undefined)[] | undefined; names: (string | undefined)[] } {
  const tokens = tokenize(pattern);
  const names = tokens.flatMap((token) =>
    token.kind === 'value' ? [token.name] : token.kind === 'rest' ? [undefined] : [],
  );
  const repeated = names.find((name, n) => name !== undefined && names.indexOf(name) < n);
  if (repeated) refuse(pattern, `has ${repeated} twice.`);
  if (tokens.filter(({ kind }) => kind === 'rest').length > MOST_RESTS)
    refuse(pattern, `has ** more than ${MOST_RESTS} times.`);
  const expression = new RegExp(`^${sourceOf(pattern, tokens)}$`);
  const groups = (path: string): (string | undefined)[] | undefined =>
    (expression.exec(path) ?? (path === '/' ? expression.exec('') : null))?.slice(1);
  const start = tokens[0]?.kind === 'text' ? tokens[0].text.split('/').slice(1) : [];
  return {
    names,
    groups,
    lead: tokens.length > 1 ? start.slice(0, -1) : start,
    match(path) {
      const found = groups(path);
      return found && capturesOf(found, names);
    },
    fill: (params) => fill(pattern, tokens, params),
  };
}

/** It is searched for in what follows the prefix, as it was written: with its own anchors or none. */
function fromRegExp(prefix: string, given: RegExp): Pattern {
  if (/^[^|]*\w\\\/\$$/.test(given.source))
    refuse(String(given), 'needs a trailing slash, which no path has. Leave it out.');
  const [outer, expression] = [
    fromText(`${prefix}/**`),
    new RegExp(given.source, given.flags.replace(/[gy]/g, '')),
  ];
  return {
    lead: outer.lead,
    match(path) {
      const before = outer.groups(path);
      const found = before && expression.exec(`/${before.pop() ?? ''}`);
      if (!found) return undefined;
      const { params, variables } = capturesOf([...before, ...found.slice(1)], outer.names);
      const named = capturesOf(Object.values(found.groups ?? {}), Object.keys(found.groups ?? {}));
      return { params: Object.assign(params, named.params), variables };
    },
    fill: () => refuse(String(given), 'is a RegExp, so no path can be made of it.'),
  };
}

function fill(pattern: string, tokens: readonly Token[], params: Readonly<Record<string, unknown>>): string {
  const given = (token: Token): boolean =>
    token.kind === 'value' && (params[token.name ?? ''] ?? undefined) !== undefined;
  let path = '';
  for (const [n, token] of tokens.entries()) {
    if (token.kind === 'text') path += encodeURI(token.text);
    else if (token.kind === 'optional') {
      if (!tokens.slice(n).some(given)) break;
    } else if (token.kind === 'rest' || token.name === undefined)
      refuse(pattern, 'has a star, so no path can be made of it.');
    else {
      const value = given(token) ? String(params[token.name]) : '';
      const fits = (text: string): boolean => new RegExp(`^(?:${token.expression ?? '.+'})$`).test(text);
      const parts = token.expression !== undefined && fits(value) ? value.split('/') : [value];
      if (parts.some((part) => /^\.{0,2}$/.test(part)) || !fits(parts.map(escapeSegment).join('/')))
        throw new RangeError(
          `The route ${pattern} needs a value for ${token.name} that its pattern matches.`,
        );
      path += parts.map(encodeURIComponent).join('/');
    }
  }
  return path || '/';
}
