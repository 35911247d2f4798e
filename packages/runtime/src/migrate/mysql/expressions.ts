// The text of defaults, generated columns and checks, as the catalogue has it.

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', 0: '\0', Z: '\x1a' };
const STRING_OR_NAME = /(?:_(\w+))?('(?:[^'\\]|''|\\.)*')|`(?:[^`]|``)*`/gs;

/** The text of a string literal as the server prints it. */
export function unescaped(literal: string): string {
  return literal
    .slice(1, -1)
    .replace(/''|\\(.)/gs, (_, escaped: string | undefined) =>
      escaped === undefined ? "'" : (ESCAPES[escaped] ?? escaped),
    );
}

/** MySQL's catalogue escapes an expression once more, and shows each of its bytes as a character. MariaDB's does neither. */
export function expressionFromMysql(shown: string): string {
  const bytes = unescaped(`'${shown}'`).replace(
    STRING_OR_NAME,
    (token, charset?: string, literal?: string) =>
      literal && charset && !charset.startsWith('utf8') && /[\x80-\xff]/.test(literal)
        ? `_${charset} x'${Buffer.from(unescaped(literal), 'latin1').toString('hex')}'`
        : token,
  );
  const text = Buffer.from(bytes, 'latin1').toString();
  // A server that shows characters as they are needs no such reading.
  return Buffer.from(text).toString('latin1') === bytes ? text : bytes;
}

const quotedName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** The expression with a column under its new name. It returns undefined if the column is not in it. */
export function withColumnRenamed(
  expression: string | undefined,
  from: string,
  to: string,
): string | undefined {
  const old = quotedName(from).toLowerCase();
  const renamed = expression?.replace(STRING_OR_NAME, (token) =>
    token.toLowerCase() === old ? quotedName(to) : token,
  );
  return renamed === expression ? undefined : renamed;
}
