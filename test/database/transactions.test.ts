import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { sql } from 'kysely';
import {
  afterCommit,
  connect,
  ConnectionError,
  QueryError,
  scope,
  transaction,
  TransactionError,
  UniqueViolationError,
} from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Account, Author, Book, Wallet } from '../generated/index.js';
import { onEngines, onEveryEngine, onServers } from '../support/engines.js';
import { Abort, aborted, failure, gate, onConnection, pluck, range } from '../support/helpers.js';

const owners = () => pluck(Wallet.findAll(), 'owner');
const balances = () => pluck(Wallet.findAll(), 'balance');
const conflict = () => new TransactionError('A conflict.', { retryable: true });

onEveryEngine('A transaction', (engine) => {
  it('commits when its work returns, and answers what that did', async () => {
    expect((await transaction(() => Wallet.create({ owner: 'ada' }))).id).to.equal(1);
    expect([await owners(), await transaction(() => 5)]).to.eql([['ada'], 5]);
  });

  it('makes a model that it created new again on rollback, and leaves it in no cache', () =>
    scope(async () => {
      const wallet = new Wallet({ owner: 'ada' });
      let id;
      await aborted(async () => (id = (await wallet.saveOrThrow()).id));
      expect([wallet.isNew(), wallet.id, await Wallet.find(id)]).to.eql([true, undefined, null]);
      await wallet.save();
      expect(await owners()).to.eql(['ada']);
    }));

  it('leaves every change pending on rollback, and undoes a delete', () =>
    scope(async () => {
      const [changed, deleted] = [await Wallet.create({}), await Wallet.create({})];
      await aborted(async () => {
        await changed.setOwner('ada').save();
        await changed.setBalance(5).save();
        await deleted.delete();
      });
      expect(changed.getChanges()).to.eql({ owner: { from: '', to: 'ada' }, balance: { from: 100, to: 5 } });
      expect([
        await Wallet.find(2),
        await deleted.setOwner('bob').save(),
        await changed.save(),
      ]).to.have.ordered.members([deleted, true, true]);
      expect(await owners()).to.eql(['ada', 'bob']);
    }));

  it('takes back on rollback what models read from its own writes', () =>
    scope(async () => {
      const [wallet, author] = [await Wallet.create({}), await fixture(Author)];
      await aborted(async () => {
        await Wallet.updateBy({ id: 1 }, { balance: 0 });
        await Book.insertAll([{ title: 'phantom', authorId: 1 }]);
        expect([(await Wallet.find(1)).balance, (await author.getBooks()).length]).to.eql([0, 1]);
      });
      expect([wallet.balance, wallet.getChanges(), await author.getBooks(), await Book.find(1)]).to.eql([
        100,
        {},
        [],
        null,
      ]);
    }));

  it('does not leave a parent holding a child that was created in it and rolled back', async () => {
    const author = await fixture(Author);
    await aborted(() => Book.create({ title: 'ghost', author }));
    await author.save();
    expect(await Book.count()).to.equal(0);
  });

  it('is a savepoint inside another', async () => {
    await transaction(async () => {
      await Wallet.create({ owner: 'before' });
      await aborted(() => transaction(() => Wallet.create({ owner: 'inner' })));
      await Wallet.create({ owner: 'after' });
    });
    expect(await owners()).to.eql(['before', 'after']);
  });

  it("takes turns with its siblings, so that one's rollback erases no other's work", async () => {
    const write = async (owner) => {
      await sleep(1);
      await Wallet.create({ owner });
      await sleep(2);
    };
    await transaction(() =>
      Promise.all([
        aborted(() => write('a')),
        transaction(() => write('b')),
        write('c'),
        aborted(() => write('d')),
        write('e'),
      ]),
    );
    expect((await owners()).sort()).to.eql(['b', 'c', 'e']);
  });

  it('may wait in a nested one for a read that was started outside it', async () => {
    await transaction(async () => {
      const finding = Wallet.find(1);
      expect(await transaction(() => Wallet.create({ id: 2 }).then(() => finding))).to.equal(null);
    });
  });

  it('does not hang when there are more of them, nested, than connections', async () => {
    await Promise.all(
      range(30, (n) =>
        transaction(() => Promise.all(range(3, () => transaction(() => Wallet.create({ balance: n }))))),
      ),
    );
    expect(await Wallet.count()).to.equal(90);
  });

  it('never loses earlier writes in silence after a caught unique violation', async () => {
    const work = (guard) => async () => {
      const { id } = await Wallet.create({ owner: 'earlier' });
      await failure(
        guard(() => Wallet.create({ id })),
        UniqueViolationError,
      );
    };
    const bare = transaction(work((write) => write()));
    await (engine.dialect === 'postgres' ? failure(bare, TransactionError, 'nested transaction()') : bare);
    await transaction(work(transaction));
    expect(await Wallet.count()).to.equal(engine.dialect === 'postgres' ? 1 : 2);
  });

  it("does not roll back another request's writes with its own", async () => {
    const begun = gate();
    const failing = aborted(async () => {
      await Wallet.create({ owner: 'lost' });
      begun.open();
      await sleep(20);
    });
    await begun.opened;
    await Promise.all([failing, Wallet.create({ owner: 'kept' })]);
    expect(await owners()).to.eql(['kept']);
  });

  it('refuses work that outlives it', async () => {
    const ended = gate();
    let late;
    await transaction(() => {
      late = [() => Wallet.create({}), () => Wallet.find(1), () => transaction(() => 1)].map((work) =>
        failure(ended.opened.then(work), TransactionError, 'has since ended'),
      );
    });
    ended.open();
    await Promise.all(late);
    expect(await Wallet.count()).to.equal(0);
  });

  it('commits no half of a nested one that was not awaited', async () => {
    const [half, ended] = [gate(), gate()];
    const wallet = new Wallet();
    let inner;
    const outer = transaction(async () => {
      inner = failure(
        transaction(() =>
          wallet
            .save()
            .then(half.open)
            .then(() => ended.opened),
        ),
        TransactionError,
      );
      await half.opened;
    });
    await failure(outer, TransactionError, 'still running');
    ended.open();
    await inner;
    expect([await Wallet.count(), wallet.isNew()]).to.eql([0, true]);
  });

  it('runs afterCommit once, after the outermost commit, and never for work that was rolled back', async () => {
    const heard = [];
    Account.hooks.afterCommit = async (account) => heard.push(`${account.login} ${await Account.count()}`);
    await transaction(async () => {
      const ada = await transaction(() => Account.create({ login: 'ada', password: 'long enough' }));
      await ada.setBalance(1).save();
      await aborted(() => Account.create({ login: 'bob', password: 'long enough' }));
      await aborted(() => afterCommit(() => heard.push('rolled back')));
      await afterCommit(() => heard.push('callback'));
      heard.push('returning');
    });
    await afterCommit(() => heard.push('at once'));
    expect(heard).to.eql(['returning', 'ada 1', 'callback', 'at once']);
  });

  it('takes an isolation level, which a nested one cannot change', async () => {
    await transaction(() => transaction(() => Wallet.create({}), { isolation: 'serializable' }), {
      isolation: 'serializable',
    });
    await failure(
      transaction(() => transaction(() => 1, { isolation: 'serializable' })),
      TransactionError,
      'outermost',
    );
    await failure(
      transaction(() => 1, { isolation: 'serialisable' }),
      QueryError,
      'Did you mean "serializable"?',
    );
  });
});

onEveryEngine('A transaction with retries', () => {
  beforeEach(() => Wallet.insertAll([{}, {}]));

  /** Fails the first attempts once `work` has run. */
  const retried = (work, failures = 1) => {
    let left = failures;
    return transaction(async () => work(() => left-- > 0 && Promise.reject(conflict())), {
      retries: failures,
    });
  };

  for (const [where, run] of [
    ['outside a scope', (work) => work()],
    ['in a scope', scope],
  ]) {
    it(`counts a change to a model from before it once, and keeps what was pending, ${where}`, () =>
      run(async () => {
        const wallet = (await Wallet.find(1)).setOwner('pending');
        wallet.balance += 1;
        await retried(async (fail) => {
          wallet.balance -= 10;
          await wallet.save();
          await fail();
        }, 2);
        expect({ ...(await scope(() => Wallet.find(1))) }).to.eql({ id: 1, owner: 'pending', balance: 91 });
      }));

    it(`counts once a change that was not yet saved when the attempt failed, ${where}`, () =>
      run(async () => {
        const [from, to] = await Wallet.findAll();
        await retried(async (fail) => {
          from.balance -= 10;
          to.balance += 10;
          await from.save();
          await fail();
          await to.save();
        });
        expect(await scope(balances)).to.eql([90, 110]);
      }));

    it(`counts once a change to a model that it found itself, or that is new, ${where}`, () =>
      run(async () => {
        const fresh = new Wallet();
        await retried(async (fail) => {
          for (const wallet of [await Wallet.find(1), fresh])
            await wallet.setBalance(wallet.balance - 10).save();
          await fail();
        });
        expect(await scope(balances)).to.eql([90, 100, 90]);
      }));
  }

  it("leaves another task's unsaved change alone", async () => {
    const [mine, theirs] = await Wallet.findAll();
    const [paused, changed] = [gate(), gate()];
    const running = retried(async (fail) => {
      await mine.setOwner('mine').save();
      paused.open();
      await changed.opened;
      await fail();
    });
    await paused.opened;
    theirs.owner = 'theirs';
    changed.open();
    await running;
    expect(theirs.owner).to.equal('theirs');
  });

  it('adds a child once', async () => {
    const author = await fixture(Author);
    await retried((fail) =>
      author
        .addBook(new Book({ title: 'once' }))
        .save()
        .then(fail),
    );
    expect([await Book.count(), await author.numberOfBooks()]).to.eql([1, 1]);
  });

  it('refuses to retry with a model whose state at entry it cannot know', async () => {
    let stray;
    await scope(async () => void (stray = await Wallet.find(1)));
    await failure(
      retried((fail) =>
        stray
          .setBalance(stray.balance - 10)
          .save()
          .then(fail),
      ),
      TransactionError,
      'Load the Wallet inside',
    );
    expect(await balances()).to.eql([100, 100]);
  });

  it('gives up after its retries, and retries no other error', async () => {
    let attempts = 0;
    await failure(
      transaction(() => Promise.reject((attempts++, conflict())), { retries: 2 }),
      TransactionError,
      'A conflict',
    );
    await failure(
      transaction(() => Promise.reject((attempts++, new Abort())), { retries: 2 }),
      Abort,
    );
    expect(attempts).to.equal(4);
  });
});

onServers('Two transactions that deadlock', () => {
  const crossing = (options, swallow = (write) => write) => {
    const gates = [gate(), gate()];
    return [0, 1].map((n) =>
      transaction(async () => {
        const first = await Wallet.find(n + 1, { lock: 'update' });
        await first.setBalance(first.balance + 1).save();
        gates[n].open();
        await gates[1 - n].opened;
        await swallow(Wallet.find(2 - n, { lock: 'update' }));
      }, options),
    );
  };

  beforeEach(() => Wallet.insertAll([{}, {}]));

  it('both commit with retries', async () => {
    await Promise.all(crossing({ retries: 3 }));
    expect(await balances()).to.eql([101, 101]);
  });

  it('never both report success, even when the error is swallowed', async () => {
    const outcomes = await Promise.allSettled(crossing({}, (write) => write.catch(() => {})));
    expect(outcomes.map(({ reason }) => reason?.retryable ?? 'committed')).to.have.members([
      true,
      'committed',
    ]);
    expect(await balances()).to.have.members([100, 101]);
  });
});

onServers('A pool of one connection', (engine) => {
  it('gets a working connection back when BEGIN fails', async () => {
    const database = await connect({ url: engine.url, pool: { max: 1, acquireTimeoutMs: 5000 } });
    const postgres = engine.dialect === 'postgres';
    const { rows } =
      await sql`select ${sql.raw(postgres ? 'pg_backend_pid()' : 'connection_id()')} as id`.execute(
        database.kysely,
      );
    // The server ends the session while this process is too busy to notice, so BEGIN is what finds out.
    const killing = sql
      .raw(postgres ? `select pg_terminate_backend(${rows[0].id})` : `kill ${rows[0].id}`)
      .execute(engine.database.kysely);
    await sleep(0);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    const attempt = await scope(() => transaction(() => Wallet.count()), { database }).catch(
      (error) => error,
    );
    await killing;
    expect(attempt === 0 || attempt instanceof ConnectionError).to.equal(true);
    expect(await scope(() => transaction(() => Wallet.count()), { database })).to.equal(0);
    await database.close();
  });
});

// Only SQLite's BEGIN can be made to fail every time, by another writer.
onEngines(
  (engine) => engine.name === 'sqlite',
  'A BEGIN that fails',
  (engine) => {
    it('gives the connection back', () =>
      onConnection({ url: engine.url, pool: { acquireTimeoutMs: 1000 } }, async (database) => {
        await sql`pragma busy_timeout = 10`.execute(database.kysely);
        const other = new Sqlite(engine.url.slice('sqlite:'.length)).exec('begin immediate');
        await failure(
          transaction(() => Wallet.create({})),
          TransactionError,
          'locked',
        );
        other.close();
        expect((await transaction(() => Wallet.create({}))).id).to.equal(1);
      }));
  },
);
