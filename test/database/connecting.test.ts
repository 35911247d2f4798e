import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import mysql from 'mysql2';
import pg from 'pg';
import {
  Collection,
  connect,
  ConnectionError,
  gt,
  QueryError,
  scope,
  transaction,
  TransactionError,
  UniqueViolationError,
  UnsupportedError,
} from 'storm-orm';
import { Author, Book, Member, models, Review, Sample, Wallet } from '../generated/index.js';
import { onEngines, onEveryEngine, onServers, onSqlEngines } from '../support/engines.js';
import { Abort, failure, onConnection, pluck, range } from '../support/helpers.js';

describe('connect', () => {
  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'storm é '))));
  afterEach(() => rmSync(folder, { recursive: true }));

  it('makes the first connection the default until it closes', async () => {
    await failure(Wallet.count(), ConnectionError, 'Call connect(url) first');
    const [first, second] = [await connect('volatile:'), await connect('volatile:')];
    try {
      await Wallet.create({});
      expect([await Wallet.count(), await scope(() => Wallet.count(), { database: second })]).to.eql([1, 0]);
    } finally {
      await first.close();
    }
    await failure(Wallet.count(), ConnectionError);
    await second.close();
  });

  it('opens a SQLite file with foreign keys, WAL and a busy timeout, and keeps its rows', async () => {
    const url = `sqlite:${join(folder, 'app.db')}`;
    await onConnection({ url }, async (database) => {
      await database.createTables(models);
      await Wallet.create({ owner: 'ada' });
      const pragma = async (name) =>
        Object.values((await sql`pragma ${sql.raw(name)}`.execute(database.kysely)).rows[0])[0];
      expect([
        await pragma('foreign_keys'),
        await pragma('journal_mode'),
        await pragma('busy_timeout'),
      ]).to.eql([1, 'wal', 5000]);
    });
    await onConnection({ url }, async () => expect(await pluck(Wallet.findAll(), 'owner')).to.eql(['ada']));
  });

  it('says what is wrong with a SQLite file, and leaves it as it is', async () => {
    writeFileSync(join(folder, 'notes.txt'), 'not a database, though long enough to have a header');
    await failure(connect(`sqlite:${join(folder, 'notes.txt')}`), ConnectionError, 'not a database');
    await failure(
      connect(`sqlite:${join(folder, 'missing', 'app.db')}`),
      ConnectionError,
      'directory does not exist',
    );
    await failure(connect('sqlite:'), ConnectionError, 'names no file');
    expect(existsSync(join(folder, 'missing'))).to.equal(false);
  });

  it('refuses a URL or an option that it does not know', async () => {
    await failure(connect(undefined), ConnectionError, 'URL is undefined');
    await failure(connect('volatile:postgre'), ConnectionError, 'Did you mean "postgres"?');
    await failure(connect({ url: 'volatile:', pol: {} }), QueryError, 'Did you mean "pool"?');
    await failure(connect({ url: 'volatile:', pool: { max: 0 } }), QueryError, 'pool.max');
  });

  it('shows no password in any error', async () => {
    const closed = createServer().listen(0, '127.0.0.1');
    await new Promise((resolve) => closed.once('listening', resolve));
    const host = `127.0.0.1:${closed.address().port}`;
    await new Promise((resolve) => closed.close(resolve));
    const urls = ['postgres', 'mysql', 'oracle'].flatMap((scheme) => [
      `${scheme}://ada:hunter2@${host}/app`,
      `${scheme}://ada:12/hunter2@${host}/app`,
      `${scheme}://ada:#hunter2@${host}/app`,
      `${scheme}://ada:hunter2%@${host}/app`,
      `${scheme}://ada@${host}/app?password=hunter2`,
      `${scheme}:ada:hunter2@${host}`,
      `${scheme}://ada@${host}/app&password=hunter2`,
      `jdbc:${scheme}://${host}/app;user=ada;password=hunter2`,
    ]);
    for (const url of urls)
      expect(inspect(await failure(connect(url), ConnectionError), { depth: 9 })).to.not.include('hunter2');
  });
});

onEveryEngine('A second database', () => {
  it('keeps the models that came from it, wherever they are saved', async () => {
    const other = await connect('volatile:');
    const author = await scope(() => Author.create({ name: 'Ada' }), { database: other });
    await author
      .setName('Lovelace')
      .addBook(new Book({ title: 'Notes' }))
      .save();
    await Book.create({ title: 'Letters', author });
    expect([await Author.count(), await Book.count(), await author.numberOfBooks()]).to.eql([0, 0, 2]);

    const local = await Book.create({ title: 'Local', author: new Author({ name: 'Bob' }) });
    await failure(local.setTranslator(author).save(), UnsupportedError, 'different databases');
    await other.close();
    await failure(author.reload(), ConnectionError, 'closed');
  });

  it('is never the default one by an undefined option', async () => {
    await failure(
      scope(() => Wallet.deleteAll(), { database: undefined }),
      QueryError,
      'await',
    );
  });
});

onSqlEngines('createTables', (engine) => {
  it('creates what is missing, and drops nothing', async () => {
    await Wallet.create({});
    await sql`drop table reviews`.execute(engine.database.kysely);
    await failure(Review.count(), QueryError, 'createTables');
    await engine.database.createTables(models);
    expect([await Wallet.count(), await Review.count()]).to.eql([1, 0]);
  });

  it('refuses to run inside a transaction', async () => {
    await failure(
      transaction(() => engine.database.createTables(models)),
      TransactionError,
      'outside',
    );
  });
});

describe('createTables', () => {
  it('names a parent whose table is neither there nor asked for', async () => {
    await onConnection({ url: 'sqlite::memory:' }, (database) =>
      failure(database.createTables([Review]), QueryError, 'Review points at Book'),
    );
  });
});

onSqlEngines('database.kysely', (engine) => {
  it('joins the current transaction', async () => {
    const { kysely } = engine.database;
    const work = async () => {
      await kysely.insertInto('wallets').values({ balance: 5 }).execute();
      expect(await pluck(Wallet.findAll(), 'balance')).to.eql([5]);
      throw new Abort();
    };
    await failure(transaction(work), Abort);
    expect(await kysely.selectFrom('wallets').selectAll().execute()).to.eql([]);
  });

  it("runs Kysely's own transactions", async () => {
    const insert = (balance, fail) =>
      engine.database.kysely.transaction().execute(async (trx) => {
        await trx.insertInto('wallets').values({ balance }).execute();
        if (fail) throw new Abort();
      });
    await insert(1, false);
    await failure(insert(2, true), Abort);
    expect(await pluck(Wallet.findAll(), 'balance')).to.eql([1]);
  });

  it("refuses a model's write that would wait for its savepoint for ever, and a mode that it would ignore", async () => {
    const { kysely } = engine.database;
    await failure(
      transaction(() => kysely.transaction().execute(() => Wallet.create({}))),
      TransactionError,
      'both join',
    );
    await failure(
      kysely
        .transaction()
        .setAccessMode('read only')
        .execute(async () => {}),
      UnsupportedError,
    );
  });

  it('answers integers as numbers, and as bigints where a number would round', async () => {
    await Sample.create({ whole: 5, big: 1000000000000000002n, day: '2000-01-01' });
    const rows = await engine.database.kysely
      .selectFrom('samples')
      .select(['whole', 'big', 'day'])
      .where('id', '=', 1)
      .execute();
    expect(rows).to.eql([{ whole: 5, big: 1000000000000000002n, day: '2000-01-01' }]);
  });

  it('refuses to begin or end a transaction in SQL', async () => {
    const { kysely } = engine.database;
    await failure(sql`begin`.execute(kysely), TransactionError, 'Use transaction()');
    for (const text of ['rollback', 'begin', 'set autocommit = 0'])
      await failure(
        transaction(() => sql.raw(text).execute(kysely)),
        TransactionError,
        'Use transaction()',
      );
    await failure(
      transaction(() => sql`/* hidden */ rollback`.execute(kysely)),
      TransactionError,
      'ended the transaction',
    );
    await Wallet.create({});
    expect(await Wallet.count()).to.equal(1);
  });
});

onSqlEngines('onQuery', (engine) => {
  it('hears each statement with its parameters, but not the values of hidden fields', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      await Member.create({ login: 'ada', secret: 'hunter2' });
      await Member.findAllBy({ secret: ['hunter2', 'x'], login: 'ada' });
    });
    expect(sent.map(({ sql: text }) => text.split(' ')[0])).to.eql(['insert', 'select']);
    expect(sent[1].parameters).to.eql(['[hidden]', 'ada']);
    expect(sent[1].durationMs).to.be.a('number');
    expect(inspect(sent, { depth: 9 })).to.not.include('hunter2');
  });

  it('is matched by errors, whose causes show no hidden value', async () => {
    await Member.create({ login: 'ada', secret: 'hunter2' });
    const error = await failure(Member.create({ login: 'bob', secret: 'hunter2' }), UniqueViolationError);
    expect([error.field, inspect(error, { depth: 9 }).includes('hunter2')]).to.eql(['secret', false]);
  });

  it('hears the same SQL for every query of one shape', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      for (const n of [2, 5, 50]) await Wallet.findAllBy({ id: range(n), balance: gt(n), limit: n });
    });
    expect(new Set(sent.map((event) => event.sql)).size).to.equal(1);
  });
});

onSqlEngines("The application's own Kysely instance", (engine) => {
  const dialects = {
    sqlite: (url) => new SqliteDialect({ database: new Sqlite(url.slice('sqlite:'.length)) }),
    postgres: (url) =>
      new PostgresDialect({
        pool: new pg.Pool({ connectionString: url, options: '-c timezone=Asia/Kolkata' }),
      }),
    mysql: (url) => new MysqlDialect({ pool: mysql.createPool({ uri: url, timezone: '+05:00' }) }),
  };

  it("runs models exactly whatever its driver's settings, and outlives Storm's use of it", async () => {
    const kysely = new Kysely({ dialect: dialects[engine.dialect](engine.url) });
    const values = {
      whole: 2 ** 40,
      ratio: 0.1,
      big: 1000000000000000002n,
      price: '2.30',
      wide: '123456789012345678901.0000000001',
      label: "it's",
      flag: false,
      at: new Date('2020-01-01T00:00:00.123Z'),
      day: '2000-01-01',
      clock: '13:05:00',
      data: 'text',
      bytes: new Uint8Array([0, 1]),
    };
    try {
      await onConnection({ kysely, dialect: engine.dialect }, async (database) => {
        await new Collection([new Sample(values), new Sample(values)]).save();
        await failure(
          transaction(() => Sample.deleteAll().then(() => Sample.insertAll([{ id: 1 }, { id: 1 }]))),
          UniqueViolationError,
        );
        await database.updateRows('samples', { at: values.at }, { id: [1, 2] });
        Sample.clearCache();
        expect(
          await Sample.findFirstBy({ id: [2, 3], big: values.big, at: values.at, limit: 5 }),
        ).to.deep.include(values);
      });
      expect(await Sample.find(1)).to.deep.include(values);
      expect(await kysely.selectFrom('samples').select('label').execute()).to.have.length(2);
    } finally {
      await kysely.destroy();
    }
  });
});

onServers('A server', (engine) => {
  it('has its driver left with its global settings', async () => {
    await Sample.create({ big: 1n });
    expect(pg.types.getTypeParser(20)('5')).to.equal('5');
    expect(pg.types.getTypeParser(1082)('2000-01-01')).to.be.instanceOf(Date);
  });

  it('is still read rightly after a column changes under a prepared statement', async () => {
    const { kysely } = engine.database;
    const alter = (length) =>
      sql
        .raw(
          `alter table wallets ${engine.dialect === 'mysql' ? `modify owner varchar(${length}) not null default ''` : `alter owner type varchar(${length})`}`,
        )
        .execute(kysely);
    await Wallet.create({ owner: 'ada' });
    await onConnection({ url: engine.url, pool: { max: 1 } }, async () => {
      await Wallet.findAll();
      await alter(300);
      expect(await pluck(Wallet.findAll(), 'owner')).to.eql(['ada']);
    });
    await alter(255);
  });
});

// Only MySQL and MariaDB have this setting.
onEngines(
  (engine) => engine.server && engine.dialect === 'mysql',
  'With auto_increment_increment = 2',
  (engine) => {
    it('models that are inserted together have the ids that were stored', async () => {
      const wallets = new Collection(range(5, (balance) => new Wallet({ balance })));
      await onConnection({ url: engine.url, pool: { max: 1 } }, async (database) => {
        await sql`set auto_increment_increment = 2`.execute(database.kysely);
        await wallets.save();
      });
      expect(wallets.collect('id')).to.eql([1, 3, 5, 7, 9]);
      expect((await Wallet.findAll()).get()).to.eql(wallets.get());
    });
  },
);
