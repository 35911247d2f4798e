import { sql } from 'kysely';
import type { UpsertSyntax } from './dialect.js';

/** PostgreSQL's and SQLite's upsert. */
export const ON_CONFLICT: UpsertSyntax = {
  proposed: (column) => sql`excluded.${column}`,
  onConflict: (key, assignments) =>
    sql`on conflict (${sql.join(key)}) do ${assignments.length > 0 ? sql`update set ${sql.join(assignments)}` : sql`nothing`}`,
};

/** One more than this is an error, which is the only way to raise one from an expression. */
export const LARGEST_UNSIGNED = '18446744073709551615';

/** MySQL's upsert takes a row that has any unique key for the row to update. Here, any but the named key is an error. */
export const ON_DUPLICATE_KEY: UpsertSyntax = {
  proposed: (column) => sql`values(${column})`,
  onConflict(key, assignments) {
    const sameKey = sql.join(
      key.map((column) => sql`${column} <=> values(${column})`),
      sql` and `,
    );
    const guard = sql`${key[0]} = if(${sql.raw(LARGEST_UNSIGNED)} + (not (${sameKey})), ${key[0]}, ${key[0]})`;
    return sql`on duplicate key update ${sql.join([guard, ...assignments])}`;
  },
};
