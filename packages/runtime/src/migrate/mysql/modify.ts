import { sql } from 'kysely';
import type { Sql } from '../../dialects/dialect.js';
import { isGenerated } from '../../fields/sql-type.js';
import type { CatalogColumn } from '../engine.js';

type Changes = Partial<
  Pick<CatalogColumn, 'sqlType' | 'nullable' | 'default' | 'auto' | 'generated' | 'collation'>
>;

/** MODIFY replaces a column's whole definition, so what the step does not change is said again. */
export function modify(column: CatalogColumn, changes: Changes): Sql {
  const {
    name,
    sqlType,
    nullable,
    default: fallback,
    auto,
    generated,
    collation,
    comment,
    onUpdate,
    invisible,
  } = { ...column, ...changes };
  const collated = collation && /char|text|^enum|^set/i.test(sqlType) && !/collate/i.test(sqlType);
  const parts = [
    sqlType,
    collated && `collate ${collation}`,
    !isGenerated(sqlType) &&
      (generated ? `${generated}${nullable ? '' : ' not null'}` : nullable ? 'null' : 'not null'),
    fallback !== undefined && `default ${fallback}`,
    onUpdate && `on update ${onUpdate}`,
    auto && 'auto_increment',
    invisible && 'invisible',
    // A comment takes no hex.
    comment && `comment '${comment.replace(/['\\]/g, '$&$&')}'`,
  ];
  return sql`modify ${sql.id(name)} ${sql.raw(parts.filter(Boolean).join(' '))}`;
}
