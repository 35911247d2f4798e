import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'kysely';
import { tick } from '../context/clock.js';
import { open } from '../database/connect.js';
import { sourceOf } from '../context/database-handle.js';
import { typesIn, type Database, type Models } from '../database/database.js';
import { transaction } from '../database/transaction.js';
import type { Sql } from '../dialects/dialect.js';
import { ConnectionError, messageOf } from '../errors/errors.js';
import type { ServerAddress } from '../urls/address.js';
import { parseUrl } from '../urls/parse-url.js';
import { withDatabase } from '../urls/server-url.js';

/** A database that only tests use. Nothing that was on the server, or in the file that the URL names, is touched. */
export interface Scratch {
  readonly url: string;
  /** Answers it with no rows. */
  fresh(): Promise<Database>;
  drop(): Promise<void>;
}

export async function makeScratch(url: string, models: Models): Promise<Scratch> {
  const address = parseUrl(url);
  if (address.kind === 'volatile') return inMemory(url);
  const place = await (address.kind === 'file' ? temporaryFile(address.path) : databaseBeside(address));
  let database: Database | undefined;
  const drop = async (): Promise<void> => {
    try {
      await database?.close();
    } finally {
      await place.drop();
    }
  };
  try {
    database = await open(place.url);
    await database.createTables(models);
  } catch (error) {
    await drop();
    throw error;
  }
  return { url: place.url, fresh: emptier(database, models), drop };
}

function inMemory(url: string): Scratch {
  let database: Database | undefined;
  return {
    url,
    async fresh() {
      await database?.close();
      return (database = await open(url));
    },
    drop: async () => database?.close(),
  };
}

type Place = Pick<Scratch, 'url' | 'drop'>;

async function temporaryFile(path: string): Promise<Place> {
  if (path === ':memory:') return { url: 'sqlite::memory:', drop: async () => {} };
  const folder = await mkdtemp(join(tmpdir(), 'storm-test-'));
  return {
    url: `sqlite:${join(folder, 'test.db')}`,
    drop: () => rm(folder, { recursive: true, force: true }),
  };
}

async function databaseBeside({ url, label, dialect }: ServerAddress): Promise<Place> {
  const name = `storm_test_${process.pid}_${randomBytes(4).toString('hex')}`;
  const onServer = async (statement: Sql): Promise<void> => {
    const server = await open({ url, pool: { max: 1 } });
    try {
      await statement.execute(server.kysely);
    } catch (cause) {
      throw new ConnectionError(
        `Tests need the right to create and drop a scratch database on ${label}: ${messageOf(cause)}`,
        { cause },
      );
    } finally {
      await server.close();
    }
  };
  await onServer(sql`create database ${sql.id(name)}`);
  return {
    url: withDatabase(url, name),
    drop: () => onServer(sql`drop database if exists ${sql.id(name)}${sql.raw(dialect.scratch.dropOptions)}`),
  };
}

/** Empties only the tables that were written or have rows, which in most tests are few. */
function emptier(database: Database, models: Models): () => Promise<Database> {
  const source = sourceOf(database, 'useTestDatabase');
  const { scratch } = source.persistence.dialect;
  const tables = [
    ...new Map(typesIn(models, 'useTestDatabase').map(({ table }) => [table.name, table])).values(),
  ];
  const histories = tables.map(({ name }) => source.history(name));
  const probes = tables.map(
    ({ name }, n) => sql`exists (select 1 from ${sql.id(name)}) as ${sql.id(`t${n}`)}`,
  );
  let emptiedAt = tick();
  return async () => {
    if (tables.length === 0) return database;
    const [filled] = (await sql<Record<string, unknown>>`select ${sql.join(probes)}`.execute(database.kysely))
      .rows;
    const used = tables.filter((_, n) => filled![`t${n}`] || histories[n]!.writtenAt > emptiedAt);
    if (used.length === 0) return database;
    await transaction(async () => {
      for (const statement of scratch.empty(used)) await statement.execute(database.kysely);
    });
    for (const statement of scratch.restartIds(used.filter((table) => table.auto)))
      await statement.execute(database.kysely);
    emptiedAt = tick();
    return database;
  };
}
