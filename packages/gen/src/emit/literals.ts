// Users' text reaches generated code only through this file.

const WIDTH = 100;

/** Text that is written as it is. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export function stringLiteral(text: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (found) => (found === '\\"' ? '"' : found === "'" ? "\\'" : found))
    // What is invisible, or ends a line, or reorders one on screen.
    .replace(
      /[\u007f-\u009f\u200b-\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g,
      (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  return `'${escaped}'`;
}

export function propertyName(name: string): string {
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name) && !/[\u200c\u200d]/.test(name)
    ? name
    : stringLiteral(name);
}

export function union(parts: readonly string[]): string {
  return parts.length === 0 ? 'never' : parts.join(' | ');
}

/** Lines for a doc comment, which the text can neither end nor turn into a directive. */
export function docs(text: string | undefined): string[] {
  const lines = text
    ?.trim()
    .replaceAll('*/', '*\\/')
    .replace(/@(?=ts-|internal)/g, '\\@')
    .split(/\r\n|[\n\r\u2028\u2029]/);
  return lines?.some(Boolean) ? [lines.join('\n')] : [];
}

export function oneLine(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]/g, ' ');
}

/** A value as source text: on one line where that fits after `taken` columns, and else one entry a line. */
export function literal(value: unknown, indent = '', taken = 0): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value !== 'object' || value === null) return String(value);

  const entries = Array.isArray(value)
    ? value.map((item: unknown) => ({ key: '', item }))
    : Object.entries(value).map(([key, item]: [string, unknown]) => ({
        key: `${key === '__proto__' ? "['__proto__']" : propertyName(key)}: `,
        item,
      }));
  const [open, close] = Array.isArray(value) ? ['[', ']'] : ['{', '}'];
  if (entries.length === 0) return open + close;
  const pad = Array.isArray(value) ? '' : ' ';
  const flat =
    open + pad + entries.map(({ key, item }) => key + literal(item, '', -Infinity)).join(', ') + pad + close;
  if (indent.length + taken + flat.length <= WIDTH) return flat;
  const lines = entries.map(
    ({ key, item }) => `${indent}  ${key}${literal(item, `${indent}  `, key.length + 1)},\n`,
  );
  return `${open}\n${lines.join('')}${indent}${close}`;
}
