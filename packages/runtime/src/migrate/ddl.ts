import { sql } from 'kysely';
import type { Sql } from '../dialects/dialect.js';
import { columnSql } from '../persistence/sql/table-sql.js';
import type { CatalogForeignKey } from './engine.js';
import type { Link } from './link.js';
import { tableOf, type Column, type ForeignKeyShape, type StepOf } from './shape.js';

// The pieces of DDL that every engine spells alike.

export function nameList(names: readonly string[]): Sql {
  return sql`(${sql.join(names.map((name) => sql.id(name)))})`;
}

export function alterTable(table: string, change: Sql): Sql {
  return sql`alter table ${sql.id(table)} ${change}`;
}

export function renameColumnClause({ column, to }: StepOf<'renameColumn'>): Sql {
  return sql`rename column ${sql.id(column)} to ${sql.id(to)}`;
}

export function columnDefinition(
  { dialect }: Link,
  table: string,
  name: string,
  column: Column,
  type?: string,
): Sql {
  const described = tableOf(table, { columns: { [name]: column }, primary: [] });
  return columnSql(dialect, described, described.fields[0]!, type);
}

export function foreignKeyClause(
  { name, columns, parent, references }: ForeignKeyShape,
  actions: string,
): Sql {
  return sql`constraint ${sql.id(name)} foreign key ${nameList(columns)} references ${sql.id(parent)} ${nameList(references)}${sql.raw(actions)}`;
}

/** A key's ON DELETE and ON UPDATE, where they are not the default. */
export function keyActions({ onDelete, onUpdate }: CatalogForeignKey): string {
  return Object.entries({ delete: onDelete, update: onUpdate })
    .map(([event, action]) => (action === 'no action' ? '' : ` on ${event} ${action}`))
    .join('');
}

/** Runs work between BEGIN and COMMIT, which the caller has begun. */
export async function committing<T>(link: Link, work: () => Promise<T>): Promise<T> {
  try {
    const result = await work();
    await link.control('commit');
    return result;
  } catch (error) {
    await link.control('rollback').catch(() => {});
    throw error;
  }
}

/** `((x))` is `x`, but `(a) + (b)` is itself. */
export function unbracketed(expression: string): string {
  const text = expression.trim();
  if (!text.startsWith('(') || !text.endsWith(')')) return text;
  let depth = 0;
  // Only MySQL puts a character set before a string, and in those it escapes a quote with a backslash.
  for (const [token] of text.slice(0, -1).matchAll(/(?<=_\w+)'(?:[^'\\]|''|\\.)*'|'(?:[^']|'')*'|[()]/gs)) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth === 0) return text;
  }
  return unbracketed(text.slice(1, -1));
}

/** A number, a boolean or a standard string, as text. */
export function standardLiteral(expression: string): string | undefined {
  const text = unbracketed(expression);
  if (/^'(?:[^']|'')*'$/.test(text)) return text.slice(1, -1).replaceAll("''", "'");
  return /^(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|true|false)$/i.test(text)
    ? text.toLowerCase()
    : undefined;
}
