import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { sql } from 'kysely';
import { connect, ConnectionError, QueryError, scope, transaction, UniqueViolationError } from 'storm-orm';
import { Purse } from '../generated/index.js';
import { onEngines, onServers, onSqlEngines } from '../support/engines.js';
import { failure, gate, onConnection } from '../support/helpers.js';
import { runScript } from '../faults/scripts.js';

async function using(options, work) {
  const database = await connect(options);
  try {
    return await scope(() => work(database), { database });
  } finally {
    await database.close();
  }
}

onSqlEngines('Tracing', (engine) => {
  it('publishes each statement and its failure on a diagnostics channel, without hidden values', async () => {
    const events = [];
    const listen = (event) => events.push(event);
    subscribe('storm:query', listen);
    try {
      await Purse.create({ name: 'ada', pin: 'secret' });
      await failure(Purse.create({ name: 'ada', pin: 'secret' }), UniqueViolationError);
      await Purse.updateBy({ pin: 'secret' }, { pin: 'secret too' });
    } finally {
      unsubscribe('storm:query', listen);
    }
    expect(events.map(({ sql, error }) => [sql.split(' ')[0], error?.name])).to.deep.equal([
      ['insert', undefined],
      ['insert', 'UniqueViolationError'],
      ['update', undefined],
    ]);
    expect(inspect(events, { depth: 9 }))
      .to.include('ada')
      .and.not.include('secret');
  });

  const handWritten = {
    insertRow: (database) => database.insertRow('purses', { pin: 'secret' }),
    insertRows: (database) => database.insertRows('purses', [{ pin: 'secret' }, { pin: 'secret too' }]),
    updateRows: (database) => database.updateRows('purses', { pin: 'secret' }, { name: 'ada' }),
    deleteRows: (database) => database.deleteRows('purses', { pin: ['secret', 'secret too'] }),
    setRow: (database) => database.setRow('purses', 'pin', 'secret', { balance: 1 }),
    'a loose record': (database) => database.model({ pin: 'secret' }).save('purses'),
    'a search': (database) => database.search('purses').addFilter("pin like '%s%%'", 'secret').getRows(),
    'a query': (database) => database.query('select id from purses where PIN = :pin', { pin: 'secret' }),
    'a literal in a query': (database) =>
      database.query("update purses set pin = 'secret', balance = 314159"),
    Kysely: (database) => database.kysely.updateTable('purses').set({ pin: 'secret' }).execute(),
    findAllBySql: () => Purse.findAllBySql(sql`select * from purses where pin = ${'secret'}`),
    'a template in criteria': () => Purse.countBy({ where: sql`pin = ${'secret'}` }),
    'an insert that lists no columns': (database) =>
      failure(database.query('insert into purses values (:value)', { value: 'secret' }), QueryError),
    'an insert with an alias': (database) =>
      failure(database.query('insert into purses as p values (:value)', { value: 'secret' }), QueryError),
    'an insert without INTO': (database) =>
      failure(database.query("insert purses values ('secret')"), QueryError),

    'a statement that does not parse': (database) =>
      failure(database.query("select from from purses where pin = 'secret'"), QueryError),
    'a string that is never closed': (database) =>
      failure(database.query("select id from purses where pin = 'secret"), QueryError),
    'a broken rule in a row that holds one': async (database) => {
      await Purse.create({ pin: 'secret' });
      await failure(database.query('update purses set balance = null'), QueryError);
    },
  };
  for (const [name, work] of Object.entries(handWritten)) {
    it(`shows no hidden value of ${name}`, async () => {
      const events = await onConnection({ url: engine.url }, work);
      expect(inspect(events, { depth: 9 }))
        .to.include('[hidden]')
        .and.not.match(/secret|314159/i);
    });
  }

  it('shows no stored value that a cast has failed on', async () => {
    await Purse.create({ pin: 'secret' });
    const type = engine.dialect === 'mysql' ? 'signed' : 'integer';
    // SQLite alone takes the text for 0.
    const error = await engine.database
      .query(`update purses set balance = cast(pin as ${type})`)
      .catch((thrown) => thrown);
    expect(error instanceof QueryError).to.equal(engine.dialect !== 'sqlite');
    expect(inspect(error, { depth: 9 })).to.not.include('secret');
  });

  it("leaves the database's own words in an error", async () => {
    await Purse.create({});
    const error = await failure(
      engine.database.updateRows('purses', { balance: null, pin: null }, { id: 1 }),
      QueryError,
    );
    expect(error.message).to.match(/null/i).and.not.include('[hidden]');
  });

  it('shows the values of hand-written SQL that names no hidden column', async () => {
    const [event] = await onConnection({ url: engine.url }, (database) =>
      database.query("select id from purses where name = :name or name = 'pinned'", { name: 'ada' }),
    );
    expect(event.parameters).to.deep.equal(['ada']);
    expect(event.sql).to.include("'pinned'");
  });

  it('warns of an async listener that fails, and goes on', async () => {
    const warned = once(process, 'warning');
    const onQuery = () => Promise.reject(new Error('the collector is down'));
    expect(await using({ url: engine.url, onQuery }, () => Purse.count())).to.equal(0);
    expect((await warned)[0].message).to.include('collector');
  });

  it('logs SQL under DEBUG=storm, without hidden values', async () => {
    const loud = await runScript('one-write', [engine.url], { env: { DEBUG: 'other,storm' } });
    expect(loud.stderr)
      .to.match(/^storm insert into .purses.*\[hidden\].* ms$/m)
      .and.not.include('secret');
    expect((await runScript('one-write', [engine.url], { env: { DEBUG: 'stormy' } })).stderr).to.equal('');
  });
});

onServers('Limits of a connection', (engine) => {
  it('ends a statement that runs too long, and goes on', () =>
    using({ url: engine.url, statementTimeoutMs: 1000, pool: { max: 1 } }, async (database) => {
      const slow =
        engine.dialect === 'postgres'
          ? 'select pg_sleep(30)'
          : 'select sleep(30) from (select 1 union select 2) as two';
      expect((await failure(database.query(slow), QueryError)).message).to.include('statementTimeoutMs');
      expect(await Purse.count()).to.equal(0);
    }));

  it('times out on a full pool, and says why', () =>
    using({ url: engine.url, pool: { max: 1, acquireTimeoutMs: 500 } }, async () => {
      const [held, done] = [gate(), gate()];
      const holding = transaction(async () => {
        await Purse.count();
        held.open();
        await done.opened;
      });
      await held.opened;
      expect((await failure(Purse.count(), ConnectionError)).message).to.include('pool.max');
      done.open();
      await holding;
      expect(await Purse.count()).to.equal(0);
    }));

  /** How many statements the server holds for this session. */
  async function preparedOn(database) {
    if (engine.dialect === 'postgres')
      return (await database.query('select name from pg_prepared_statements')).length;
    const count = async (name) =>
      Number((await database.query(`show session status like '${name}'`))[0].Value);
    return (await count('Com_stmt_prepare')) - (await count('Com_stmt_close'));
  }

  it('leaves no hand-written statement prepared when told not to', () =>
    using({ url: engine.url, prepare: false, pool: { max: 1 } }, async (database) => {
      await database.query('select id from purses where name = :name', { name: 'ada' });
      expect(await preparedOn(database)).to.equal(0);
    }));

  for (const prepare of [true, false]) {
    it(`${prepare ? 'prepares statements' : 'prepares none when told not to'}`, () =>
      using({ url: engine.url, prepare, pool: { max: 1 } }, async (database) => {
        await Purse.create({ name: "it's ?" });
        expect(await Purse.countBy({ name: "it's ?" })).to.equal(1);
        // On a PostgreSQL server that is not in UTC, a third statement sets the zone.
        expect(await preparedOn(database)).to.be.within(...(prepare ? [2, 3] : [0, 0]));
      }));
  }
});

onEngines(
  (engine) => engine.server,
  'Routing to replicas',
  (engine) => {
    it('passes over one that is dead from the start', () =>
      using(
        { url: engine.url, replicas: [engine.url.replace(/\/[^/]*$/, '/storm_no_such_database')] },
        async () => {
          expect([await Purse.count(), await Purse.count()]).to.deep.equal([0, 0]);
        },
      ));

    it('refuses a replica of another engine', async () => {
      for (const replicas of [['volatile:'], ['sqlite::memory:'], engine.url])
        await failure(connect({ url: engine.url, replicas }), ConnectionError);
    });
  },
);
