import pluralize from 'pluralize';
import { capitalized } from 'storm-orm/internal/generator';

const CAMEL_CASE = /^[\p{Ll}\p{Lo}][\p{L}\p{M}\p{Nd}]*$/u;
const WORD =
  /\p{Lu}[\p{Lu}\p{M}]*\p{Nd}*(?![\p{Ll}\p{M}])|\p{Lu}?[\p{Ll}\p{Lo}\p{Lm}\p{Lt}\p{M}]+\p{Nd}*|\p{Nd}+\p{Ll}*/gu;

/** `HTMLPage2`, `html_page2` and `HTML PAGE2` all have the words html and page2. */
export function wordsOf(name: string): string[] {
  return (name.normalize('NFC').match(WORD) ?? []).map((word) => word.toLowerCase());
}

export function snakeCase(name: string): string {
  return wordsOf(name).join('_');
}

function kebabCase(name: string): string {
  return wordsOf(name).join('-');
}

/** An identifier, or '' when the name has no letter or digit. */
export function camelCase(name: string): string {
  return wordsOf(name)
    .map((word, n) => (n === 0 ? word : capitalized(word)))
    .join('')
    .replace(/^(?=[\p{Nd}\p{M}])/u, '_');
}

/** A camelCase key is the property's name. Any other spelling is the column itself. */
export function propertyFor(key: string): string {
  return CAMEL_CASE.test(key) ? key : camelCase(key);
}

export function columnFor(key: string): string {
  return CAMEL_CASE.test(key) ? snakeCase(key) : key;
}

export function tableFor(model: string): string {
  const words = wordsOf(model);
  return [...words.slice(0, -1), pluralize.plural(words.at(-1) ?? model)].join('_');
}

/** Only the last word changes: `childNodes` gives `childNode`. */
export function singularOf(name: string): string {
  return name.replace(/\p{Lu}?[^\p{Lu}]*$/u, (last) => pluralize.singular(last) || last);
}

export function pluralOf(name: string): string {
  return name.replace(/\p{Lu}?[^\p{Lu}]*$/u, (last) => pluralize.plural(last));
}

/** What the generated code exports for a model, after the model's name. */
export const SUFFIXES = [
  '',
  'Base',
  'Loader',
  'Fields',
  'Attributes',
  'Create',
  'Where',
  'Associations',
  'Types',
  'Instance',
  'Table',
] as const;

/** The name of the model's generated file, without its extension. */
export function fileFor(model: string): string {
  const name = kebabCase(model);
  // Windows has no file of these names.
  return /^(?:index|con|prn|aux|nul|com\d|lpt\d)$/.test(name) ? `${name}-model` : name;
}
