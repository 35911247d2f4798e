import { sql } from 'kysely';
import { open } from '../database/connect.js';
import { engineOf } from './engines.js';
import type { MigrationFile } from './files.js';
import { Link } from './link.js';
import { Migrator } from './migrator.js';

/** The SQL that `up` would run. Nothing is written to the database. */
export async function pendingSql(link: Link, files: readonly MigrationFile[]): Promise<string[]> {
  const pending = await new Migrator(link, files).pending();
  const statements: string[] = [];
  const rehearse = (on: Link): Promise<void> => {
    on.record = (text) => statements.push(text.startsWith('--') ? text : `${text};`);
    return new Migrator(on, files).rehearse(pending);
  };
  if (!engineOf(link).traits.rebuildsTables) {
    link.dry = true;
    await rehearse(link);
    return statements;
  }

  // Each rebuild of a table starts from what the one before left, so the steps run on an empty copy.
  const objects = await link.rows<{ sql: string }>(sql`
    select m.sql from sqlite_master m left join pragma_table_list l on l.name = m.name
    where m.sql is not null and m.name not like 'sqlite!_%' escape '!' and l.type is not 'shadow' order by m.type <> 'table', m.rowid`);
  const copy = await open<never>('sqlite::memory:');
  try {
    await Link.using(copy, async (on) => {
      for (const object of objects) await on.run(sql.raw(object.sql));
      await rehearse(on);
    });
  } finally {
    await copy.close();
  }
  return statements;
}
