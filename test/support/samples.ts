import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';

export const SAMPLES = process.env.STORM_SAMPLES;

const FILES = {
  chinook: {
    sqlite: ['Chinook_Sqlite_AutoIncrementPKs.sql'],
    postgres: ['Chinook_PostgreSql_SerialPKs.sql'],
    mysql: ['Chinook_MySql_AutoIncrementPKs.sql'],
  },
  sakila: {
    sqlite: ['sqlite-sakila-schema.sql'],
    postgres: ['postgres-sakila-schema.sql', 'postgres-sakila-insert-data-using-copy.sql'],
    mysql: ['mysql-sakila-schema.sql'],
  },
};

/** Loads a sample into the rig's own database, without the lines that drop, create or choose another by name. */
export function loadSample({ engine: { dialect }, url }, name) {
  const script = FILES[name][dialect]
    .map((file) => readFileSync(join(SAMPLES, name, file), 'utf8'))
    .join('\n')
    .replace(/^\s*(?:(?:DROP|CREATE) (?:DATABASE|SCHEMA) .*|USE .*|\\c .*)$/gim, '')
    .replace(/\bsakila\.(?=\w)/g, '');
  if (dialect === 'sqlite')
    return void new Sqlite(url.slice('sqlite:'.length)).exec(`begin; ${script}; commit`).close();
  const { hostname, port, username, password, pathname } = new URL(url);
  const [command, args] =
    dialect === 'postgres'
      ? ['psql', ['-q', url]]
      : [
          'mariadb',
          ['-h', hostname, '-P', port || '3306', '-u', username, `--password=${password}`, pathname.slice(1)],
        ];
  execFileSync(command, args, { input: script, stdio: ['pipe', 'ignore', 'pipe'] });
}
