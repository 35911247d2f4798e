import type { Field } from '../fields/field.js';
import { Problem, type Json } from '../fields/field-type.js';
import { unbracketed } from './ddl.js';
import type { CatalogColumn, Engine } from './engine.js';

const NOW =
  /^(?:(?:current_timestamp|localtimestamp|utc_timestamp|now|transaction_timestamp)(?:\(\d?\))?|datetime\('now'\)|timezone\('utc'::text, now\(\)\)|\(?now\(\) at time zone 'utc'(?:::text)?\)?|unixepoch\(\)|strftime\('(?:%s|%Y-%m-%d[ T]%H:%M:%[fS]Z?)', ?'now'\))$/i;

/** A column's default, in the words of schema files. */
export type Default = { readonly default?: Json; readonly defaultTo?: 'now'; readonly defaultSql?: string };

export function defaultOf(engine: Engine, column: CatalogColumn, field: Field): Default {
  if (column.default === undefined || /^null(?:::|$)/i.test(column.default)) return {};
  const expression = unbracketed(column.default);
  const { type, definition } = field;
  if (definition.type === 'datetime' && NOW.test(expression)) return { defaultTo: 'now' };
  const text = definition.type === 'binary' ? undefined : engine.literalOf(column.default);
  const stored = text === undefined ? undefined : type.decode(text, definition);
  const value =
    stored === undefined || stored === null || stored instanceof Problem ? undefined : field.revive(stored);
  return value === undefined || field.check(value) instanceof Problem
    ? { defaultSql: expression }
    : { default: field.toJson(value) as Json };
}
