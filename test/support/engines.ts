import { connect } from 'storm-orm';
import { testDatabaseHooks } from 'storm-orm/testing';
import { Account, models, Payment, Person } from '../generated/index.js';

const servers = [
  {
    name: 'postgres',
    dialect: 'postgres',
    variable: 'STORM_POSTGRES_URL',
    fallback: 'postgres://postgres@127.0.0.1:5432/postgres',
  },
  { name: 'mariadb', dialect: 'mysql', variable: 'STORM_MYSQL_URL', fallback: 'mysql://root@127.0.0.1:3306' },
];

async function probed({ name, dialect, variable, fallback }) {
  const serverUrl = process.env[variable] || fallback;
  try {
    const database = await connect({ url: serverUrl, pool: { acquireTimeoutMs: 3000 } });
    const [{ version }] = await database.query('select version() as version').finally(() => database.close());
    const mysqlItself = dialect === 'mysql' && !version.includes('MariaDB');
    const own = mysqlItself && { name: 'mysql', volatileUrl: 'volatile:mysql8' };
    return { name, dialect, sql: true, server: true, serverUrl, ...own };
  } catch (error) {
    if (process.env.STORM_REQUIRE_ENGINES) throw error;
    return {
      name,
      dialect,
      sql: true,
      server: true,
      serverUrl,
      absent: `${error.message} Set ${variable} to test it.`,
    };
  }
}

const reached = await Promise.all(servers.map(probed));

/** Volatile imitates the very server that the tests run on. */
const volatileUrlOf = (dialect) =>
  reached.find((server) => server.dialect === dialect)?.volatileUrl ?? `volatile:${dialect}`;

const described = [
  ...['sqlite', 'postgres', 'mysql'].map((dialect) => ({
    name: `volatile:${dialect}`,
    dialect,
    sql: false,
    serverUrl: volatileUrlOf(dialect),
  })),
  { name: 'sqlite', dialect: 'sqlite', sql: true, serverUrl: 'sqlite:scratch.db' },
  ...reached,
];

/** Every engine, each with one scratch database for the whole run. */
export const engines = described.map((engine) => {
  const hooks = testDatabaseHooks(models, { url: engine.serverUrl });
  return Object.defineProperties(
    { ...engine, hooks, volatileUrl: volatileUrlOf(engine.dialect) },
    { database: { get: () => hooks.database }, url: { get: () => hooks.url } },
  );
});

after(async () => {
  for (const { hooks, name, absent } of engines) {
    await hooks.afterAll();
    if (absent) console.log(`\n  Skipped ${name}: ${absent}`);
  }
});

/** Declares a suite for each engine that passes `only`, with an empty database for each test. */
export function onEngines(only, title, suite) {
  describe(title, () => {
    for (const engine of engines.filter(only)) {
      if (engine.absent) {
        it(`on ${engine.name}: skipped, since no server answers`);
        continue;
      }
      describe(`on ${engine.name}`, () => {
        beforeEach(engine.hooks.beforeEach);
        afterEach(engine.hooks.afterEach);
        afterEach(() => {
          [Account.hooks, Payment.hooks, Person.extra] = [{}, {}, []];
        });
        suite(engine);
      });
    }
  });
}

export const onEveryEngine = (title, suite) => onEngines(() => true, title, suite);

/** For what needs SQL, which volatile does not run. */
export const onSqlEngines = (title, suite) => onEngines((engine) => engine.sql, title, suite);

/** For what SQLite, which has one writer and no server, cannot show. */
export const onServers = (title, suite) => onEngines((engine) => engine.server, title, suite);

export const onVolatile = (title, suite) => onEngines((engine) => !engine.sql, title, suite);
