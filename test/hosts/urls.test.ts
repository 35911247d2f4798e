import { inspect } from 'node:util';
import { expect } from 'chai';
import { ConnectionError, QueryError, transaction } from 'storm-orm';
import { testDatabaseHooks } from 'storm-orm/testing';
import { Sample, Wallet } from '../generated/index.js';
import { runScript } from '../faults/scripts.js';
import { sqlOn } from '../servers/process.js';
import { onEngines, onServers } from '../support/engines.js';
import { failure, onConnection, warningsOf, whileHeld } from '../support/helpers.js';
import { on, onRigs, Rig } from '../support/rig.js';

onServers("A URL's keys", (engine) => {
  const using = (query, work = () => Wallet.count()) => onConnection({ url: `${engine.url}?${query}` }, work);

  it('get one warning each if Storm does not know them, which shows no value', async () => {
    const warnings = await warningsOf(async () => {
      for (let n = 0; n < 2; n++)
        await using('colour=hunter2&conection_limit=3&hunter2', () =>
          Promise.all([Wallet.count(), Sample.count()]),
        );
    });
    expect(warnings).to.have.length(3);
    expect(warnings[0]).to.include('"colour"');
    expect(warnings[1]).to.include('Did you mean "connection_limit"?');
    expect(warnings.join()).to.not.include('hunter2');
  });

  it('get no warning if another tool has written them', async () => {
    const own =
      engine.dialect === 'postgres'
        ? 'schema=public&application_name=shop&gssencmode=disable'
        : 'charset=utf8mb4&serverTimezone=UTC&allowPublicKeyRetrieval=true';
    expect(
      await warningsOf(() =>
        using(`${own}&connection_limit=5&pool_timeout=10&connect_timeout=10&sslmode=prefer&pgbouncer=true`),
      ),
    ).to.eql([]);
  });

  it('are refused if they may have been meant to turn on TLS', async () => {
    for (const query of [
      'sslmod=require',
      'slmode=require',
      'ssl_mdoe=REQUIRED',
      'useSLL=true',
      'encrypt=true',
      'sslmode=requir',
      'ssl=maybe',
      'ssl',
      'trustCertificateKeyStoreUrl=x',
    ])
      expect(
        inspect(await failure(using(`${query}&password=hunter2`), ConnectionError, 'in the database URL')),
      ).to.not.include('hunter2');
  });

  it('are refused if they would change values', async () => {
    const keys =
      engine.dialect === 'postgres'
        ? ['binary=true']
        : ['decimalNumbers=true', 'typeCast=false', 'nestTables=_', 'rowsAsArray=true', 'flags=-FOUND_ROWS'];
    for (const query of keys) await failure(using(query), ConnectionError, `"${query.split('=')[0]}"`);
  });

  it('set the size of the pool and the wait for it, unless an option does', async () => {
    const url = `${engine.url}?connection_limit=1&pool_timeout=1`;
    const count = () => Wallet.count();
    const besideTransaction = () => whileHeld(count, count);
    await onConnection({ url }, () =>
      failure(besideTransaction(), ConnectionError, /1000 ms .* its only connection/),
    );
    await onConnection({ url, pool: { max: 2, acquireTimeoutMs: 30_000 } }, besideTransaction);
  });

  it('that only tune are ignored, with a warning, if their values make no sense', async () => {
    const query =
      'connection_limit=many&sql_mode=ANSI&pgbouncer=transaction&connect_timeout=-1&query_timeout=2.5min';
    expect(await warningsOf(() => using(query))).to.have.length(3);
  });

  it('give the user in a JDBC URL', async () => {
    const { username, password, host, pathname } = new URL(engine.url);
    const scheme = engine.dialect === 'postgres' ? 'postgresql' : 'mysql';
    await Wallet.create({});
    await onConnection(
      { url: `jdbc:${scheme}://${host}${pathname}?user=${username}&password=${password}` },
      async () => expect(await Wallet.count()).to.equal(1),
    );
  });

  it('let a script end without close()', async () => {
    await runScript('no-close', [engine.url]);
    expect(await Wallet.count()).to.equal(3);
  });

  it('stop a write at query_timeout, and do not lend its connection while it is busy', async () => {
    await Wallet.create({});
    const slow = `update wallets set balance = 1 where ${engine.dialect === 'postgres' ? 'pg_sleep(20) is not null' : 'sleep(3) = 0'}`;
    await using('query_timeout=500&connection_limit=1', async (database) => {
      // MySQL has no time limit for writes, so there the message says that it may still happen.
      if (engine.name === 'mysql') await failure(database.query(slow), ConnectionError, 'may still happen');
      else await failure(database.query(slow), QueryError, 'statementTimeoutMs');
      expect(await Sample.count()).to.equal(0);
    });
    if (engine.name !== 'mysql')
      expect((await transaction(() => Wallet.find(1, { lock: 'update' }))).balance).to.equal(100);
  });

  if (engine.dialect === 'mysql') {
    it('keep UTC and strict mode under resetOnRelease, which forgets what hand-written SQL has set', () =>
      using('resetOnRelease=true&connection_limit=1', async (database) => {
        await database.query('set @tenant = 7');
        const [session] = await database.query(
          'select @tenant as tenant, @@time_zone as zone, @@sql_mode as mode',
        );
        expect(session).to.include({ tenant: null, zone: '+00:00' });
        expect(session.mode).to.include('STRICT_ALL_TABLES');
      }));

    it("still reach mysql2's own options", () =>
      using('multipleStatements=true&compress=true', async (database) =>
        expect(await database.query('do 1; do 2')).to.have.length(2),
      ));
  }
});

onRigs(
  'A schema in the URL',
  (engine) => {
    const places = async (rig) =>
      (
        await rig.sql(
          "select schemaname || '.' || tablename as name from pg_tables where schemaname !~ '^(pg_|information)' order by 1",
        )
      ).map(({ name }) => name);

    it('is made for the tables, and holds their rows and the migration table', async () => {
      const rig = await Rig.start(engine);
      await rig.sql('create table things (id serial primary key)');
      rig.url += '?schema=Shop%20%22one';
      await rig.change({ Thing: { fields: {} } });
      await rig.withModels(({ Thing }) =>
        onConnection({ url: rig.url, replicas: [rig.scratch.url], pool: { max: 1 } }, async (database) => {
          expect(await Thing.insertAll([{}])).to.equal(1);
          await database.query('discard all');
          await transaction(() => Thing.create({ id: 5 }));
          expect(await database.query('select id from things order by id')).to.eql([{ id: 1 }, { id: 5 }]);
        }).then(() =>
          onConnection({ url: rig.url, replicas: [rig.scratch.url] }, async () =>
            expect(await Thing.count()).to.equal(2),
          ),
        ),
      );
      expect(await places(rig)).to.have.members([
        'Shop "one.storm_migrations',
        'Shop "one.things',
        'public.things',
      ]);
      expect(await rig.sql('select id from public.things')).to.eql([]);
      expect(await rig.migrate('check')).to.include('as the schema says');
    });

    it("is made by createTables too, and may be JDBC's list", async () => {
      const rig = await Rig.start(engine);
      await rig.sql('create table helpers (id int)');
      await onConnection({ url: `${rig.url}?currentSchema="$user",Shop,public` }, async (database) => {
        await database.createTables([Wallet]);
        expect(await database.query('select * from helpers')).to.eql([]);
      });
      expect(await places(rig)).to.eql(['public.helpers', 'shop.wallets']);
    });
  },
  on('postgres'),
);

onEngines(
  (engine) => engine.name === 'postgres',
  'A database that a key names',
  (engine) => {
    it('is the one connected to, and is not the one that tests empty', async () => {
      const url = `${engine.serverUrl}?dbname=${new URL(engine.url).pathname.slice(1)}`;
      await Wallet.create({});
      const hooks = testDatabaseHooks([Wallet], { url });
      await hooks.beforeEach().finally(() => hooks.afterAll());
      expect(await sqlOn(url, 'select id from wallets')).to.eql([{ id: 1 }]);
    });
  },
);
