import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { open } from '../database/connect.js';
import type { DatabaseHandle } from '../context/database-handle.js';
import { QueryError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import { readMigrations } from './files.js';
import { Link } from './link.js';
import { Migrator, type MigrationStatus } from './migrator.js';

/** Where the migrations are, and the database: a URL, or one that is open already. */
export type MigrateOptions = { readonly folder: string } & (
  { readonly url: string } | { readonly database: DatabaseHandle }
);

async function withMigrator<T>(
  method: string,
  options: MigrateOptions,
  work: (migrator: Migrator) => Promise<T>,
): Promise<T> {
  checkOptions(method, options, ['folder', 'url', 'database']);
  // A wrong path would otherwise look like a database that is up to date.
  if (typeof options.folder !== 'string' || !existsSync(options.folder)) {
    throw new QueryError(
      `${method}: there is no folder ${String(options.folder)}. Give the one that holds the migrations, such as schema/migrations.`,
    );
  }
  const files = await readMigrations(resolve(options.folder));
  const database =
    'database' in options ? options.database : await open({ url: options.url, pool: { max: 1 } });
  try {
    return await Link.using(database, (link) => work(new Migrator(link, files)));
  } finally {
    if (!('database' in options)) await database.close();
  }
}

/** Applies the migrations that are pending, under a lock, and answers their names. */
export function migrate(options: MigrateOptions): Promise<string[]> {
  return withMigrator('migrate', options, (migrator) => migrator.up(false));
}

/** Where each migration stands. It changes nothing. */
export function migrationStatus(options: MigrateOptions): Promise<MigrationStatus[]> {
  return withMigrator('migrationStatus', options, (migrator) => migrator.status());
}
