import { regexes } from 'zod/v4/core';
import { kindOf } from '../errors/wording.js';
import { Problem, type FieldDefinition, type FieldType } from './field-type.js';

export const DEFAULT_MAX_LENGTH = 255;

// With the u flag, a surrogate matches only when it stands alone.
const UNSTORABLE = /[\0\ud800-\udfff]/u;
const SCRIPT_SCHEMES = new Set(['javascript:', 'data:', 'vbscript:']);

/** PostgreSQL has no NUL in text, and half a surrogate pair has no UTF-8: drivers would replace it in silence. */
export function unstorable(value: string): Problem | undefined {
  return UNSTORABLE.test(value)
    ? new Problem(
        'must not contain a NUL character or half a surrogate pair; use a binary field for such data',
      )
    : undefined;
}

export function decodeText(raw: unknown): string | Problem {
  if (typeof raw === 'string') return raw;
  if (!(raw instanceof Uint8Array)) return String(raw);
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(raw);
  } catch {
    return new Problem("holds bytes that are not UTF-8; declare the field as 'binary'");
  }
}

/** Databases count characters, where `length` counts UTF-16 units. */
export function characters(value: string): number {
  return value.length - (value.match(/[\ud800-\udbff]/g)?.length ?? 0);
}

function isUrl(value: string): boolean {
  if (/\s/.test(value) || !URL.canParse(value)) return false;
  const url = new URL(value);
  return url.host !== '' && !SCRIPT_SCHEMES.has(url.protocol);
}

function misfit(value: string, field: FieldDefinition, maxLength: number | undefined): string | undefined {
  const { minLength, pattern, format } = field;
  if (maxLength !== undefined && value.length > maxLength && characters(value) > maxLength) {
    return `must be at most ${maxLength} characters long`;
  }
  if (minLength !== undefined && characters(value) < minLength) {
    return minLength === 1 ? 'must not be empty' : `must be at least ${minLength} characters long`;
  }
  if (format === 'email' && !(regexes.html5Email.test(value) && /@.*\./.test(value)))
    return 'must be an email address';
  if (format === 'url' && !isUrl(value)) return 'must be a URL';
  // Unlike test(), search() keeps no position between calls when the pattern has the g flag.
  return pattern && value.search(pattern) < 0 ? `must match ${String(pattern)}` : undefined;
}

function invent(n: number, field: FieldDefinition, name: string): string {
  const { minLength = 0, maxLength = Math.max(minLength, DEFAULT_MAX_LENGTH), format } = field;
  const short = n.toString(36);
  const candidates = {
    email: [`user${n}@example.com`, `${short}@x.test`],
    url: [`https://example.com/${n}`, `http://x.test/${short}`],
    plain: [`${name} ${n}`, short.slice(-maxLength)],
  }[format ?? 'plain'];
  const value = candidates.find((candidate) => candidate.length <= maxLength) ?? short;
  return format === 'email' ? value.padStart(minLength, '_') : value.padEnd(minLength, '_');
}

export const text: FieldType<string> = {
  types: { model: 'string', test: 'TextTest', column: 'string' },
  options: ['minLength', 'maxLength', 'pattern', 'format'],
  family: 'text',
  sqlType: () => 'text',
  store: (value) =>
    typeof value === 'string'
      ? (unstorable(value) ?? value)
      : new Problem(`must be a string, not ${kindOf(value)}`),
  storedAsGiven: true,
  misfit: (value, field) => misfit(value, field, field.maxLength),
  decode: decodeText,
  invent,
};

export const string: FieldType<string> = {
  ...text,
  sqlType: ({ maxLength = DEFAULT_MAX_LENGTH }) => `varchar(${maxLength})`,
  misfit: (value, field) =>
    misfit(value, field, field.maxLength ?? (field.sqlType === undefined ? DEFAULT_MAX_LENGTH : undefined)),
};
