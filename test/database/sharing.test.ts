import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { scope, StaleModelError, transaction, TransactionError } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Account, Author, Book, Folder, Payment, Wallet } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { Abort, aborted, failure, gate, pluck, range } from '../support/helpers.js';

// A scope's instances are shared by all its transactions, and a row by all requests.

const LOCK = { lock: 'update' };
const balance = async () => (await scope(() => Wallet.find(1))).balance;
const spend = async (amount, options = LOCK) => {
  const wallet = await Wallet.find(1, options);
  wallet.balance -= amount;
  return wallet.saveOrThrow();
};
const unlessAborted = (error) => error instanceof Abort || Promise.reject(error);
const holds = (arbitrary, check) =>
  fc.assert(fc.asyncProperty(arbitrary, check), {
    seed: 1,
    numRuns: Number(process.env.STORM_PROPERTY_RUNS ?? 15),
    endOnFailure: true,
  });
/** Answers a function that runs work as another request, outside whatever it is called in. */
const otherRequests = () => AsyncResource.bind((work) => scope(work));

onEveryEngine('Transactions at once in one scope', () => {
  beforeEach(() => Wallet.insertAll([{}]));

  it('lose no update under locks', async () => {
    await Promise.all(range(4, () => scope(() => Promise.all(range(5, () => transaction(() => spend(1)))))));
    expect(await balance()).to.equal(80);
  });

  it('count each change once when they retry', async () => {
    const options = { isolation: 'serializable', retries: 30 };
    const spendAtOnce = () => Promise.all(range(4, () => transaction(() => spend(1, {}), options)));
    await scope(spendAtOnce);
    await scope(() => Wallet.find(1).then(spendAtOnce));
    expect(await balance()).to.equal(92);
  });

  for (const preloaded of [true, false]) {
    it(`keep each one's changes from the other${preloaded ? ', in a row that the scope has' : ''}`, () =>
      scope(async () => {
        if (preloaded) await Wallet.find(1);
        const declined = aborted(async () => {
          (await Wallet.find(1)).balance -= 30;
          await sleep(40);
        });
        await Promise.all([declined, sleep(20).then(() => transaction(() => spend(1, {})))]);
        expect([await balance(), (await transaction(() => Wallet.find(1))).balance]).to.eql([99, 99]);
      }));
  }

  it("each find the scope's instance of a row that is theirs alone", () =>
    scope(async () => {
      await Wallet.insertAll([{}]);
      const held = await Wallet.findAll();
      expect(
        await Promise.all(held.map(({ id }) => transaction(() => Wallet.find(id)))),
      ).to.have.ordered.members(held);
    }));

  it('lose no update under the locks of their hooks', async () => {
    Account.hooks.afterSave = () => spend(1);
    const create = () => Account.create({ login: 'ada', password: 'long enough' });
    await Promise.all(range(4, () => scope(() => Promise.all(range(5, create)))));
    expect(await balance()).to.equal(80);
  });
});

onEveryEngine('Requests that each do several things at once, of which some fail', () => {
  it('spend from a wallet just what their serializable transactions have committed', () => {
    const task = fc.record({
      amount: fc.integer({ min: 1, max: 9 }),
      locks: fc.boolean(),
      nested: fc.boolean(),
      waitMs: fc.nat(2),
    });
    const request = fc.record({
      preloads: fc.boolean(),
      tasks: fc.array(task, { minLength: 3, maxLength: 5 }),
    });
    return holds(fc.tuple(request, request), async (requests) => {
      const { id } = await Wallet.create({});
      let left = 100;
      const run = async ({ amount, locks, nested, waitMs }) => {
        const work = async () => {
          await sleep(waitMs);
          const wallet = await Wallet.find(id, locks ? LOCK : {});
          wallet.balance -= amount;
          await sleep(2 - waitMs);
          await wallet.saveOrThrow();
          if (amount % 3 === 0) throw new Abort();
        };
        const options = { isolation: 'serializable', retries: 100 };
        await transaction(nested ? () => transaction(work) : work, options).then(
          () => (left -= amount),
          unlessAborted,
        );
      };
      await Promise.all(
        requests.map(({ preloads, tasks }) =>
          scope(async () => {
            if (preloads) await Wallet.find(id);
            await Promise.all(tasks.map(run));
          }),
        ),
      );
      expect((await Wallet.find(id)).balance).to.equal(left);
    });
  });

  it("keep an account's balance and its payments to one sum", () => {
    const task = fc.record({
      kind: fc.constantFrom('hook', 'transaction', 'savepoints', 'delete', 'read'),
      amount: fc.integer({ min: 1, max: 9 }),
      waitMs: fc.nat(2),
    });
    const requests = fc.array(fc.array(task, { minLength: 2, maxLength: 4 }), { minLength: 2, maxLength: 3 });
    return holds(requests, async (tasks) => {
      const { id } = await fixture(Account, { login: 'ada', password: 'long enough', balance: 1000 });
      const pay = async (amount) => {
        const account = await Account.find(id, LOCK);
        await sleep(1);
        await account.setBalance(account.balance - amount).saveOrThrow();
        if (amount % 3 === 0) throw new Abort();
      };
      Payment.hooks = {
        beforeSave: ({ amount }) => pay(amount),
        beforeDelete: ({ amount }) => pay(-amount),
      };
      const direct = (amount) =>
        transaction(() => pay(amount).then(() => Payment.insertAll([{ accountId: id, amount }])));
      const kinds = {
        hook: (account, amount) => Payment.create({ account, amount }),
        transaction: (_, amount) => direct(amount),
        savepoints: (_, amount) =>
          transaction(() => Promise.allSettled([direct(amount), direct(amount + 1)])),
        delete: async () => (await Payment.findFirstBy({ accountId: id }))?.delete(),
        read: () => Account.findAll(),
      };
      const run = async (account, { kind, amount, waitMs }) => {
        await sleep(waitMs);
        await kinds[kind](account, amount).catch(unlessAborted);
      };
      await Promise.all(
        tasks.map((own) =>
          scope(() => Account.find(id).then((account) => Promise.all(own.map((each) => run(account, each))))),
        ),
      );
      expect((await Account.find(id)).balance + (await Payment.sum('amount', { accountId: id }))).to.equal(
        1000,
      );
    });
  });
});

onEveryEngine('A transaction that rolled back', () => {
  beforeEach(() => Wallet.insertAll([{}]));

  for (const [where, run] of [
    ['in its scope', scope],
    ['as a savepoint', transaction],
    ['with a model from before it', (work) => scope(() => Wallet.find(1).then(work))],
    ['as a savepoint with a model from before it', (work) => transaction(() => Wallet.find(1).then(work))],
  ]) {
    it(`leaves no change for the next one to find and save, ${where}`, async () => {
      await run(async () => {
        await aborted(() => spend(30));
        await transaction(() => spend(1));
      });
      expect(await balance()).to.equal(99);
    });
  }

  it('leaves a row one instance when it has changed nothing', () =>
    transaction(async () => {
      await fixture(Author, { books: [{}] });
      const author = (await Author.find(1, { include: { books: true } })).setName('pending');
      await aborted(() => Author.find(1));
      expect(await Author.find(1, LOCK)).to.equal(author);
    }));

  it('keeps, as a savepoint, what it has only read of the work around it', () =>
    transaction(async () => {
      await Wallet.insertAll([{ id: 2 }]);
      let kept;
      await aborted(async () => (kept = await Wallet.find(2)));
      expect(await Wallet.find(2)).to.equal(kept);
    }));

  it('leaves no change in a parent for the next getter to answer', async () => {
    await fixture(Book, { author: await fixture(Author, { name: 'Ada' }) });
    await scope(async () => {
      const book = await Book.find(1, { include: { author: true } });
      const rename = async (ending) => {
        const author = await book.getAuthor();
        await author.setName(author.name + ending).save();
      };
      await aborted(() => rename(' declined'));
      await transaction(() => rename(' L.'));
    });
    expect((await Author.find(1)).name).to.equal('Ada L.');
  });

  it('has what it read, as a savepoint, read again', () =>
    scope(async () => {
      await Wallet.find(1);
      await scope(() => spend(10, {}));
      await transaction(() => aborted(() => Wallet.find(1)).then(() => spend(1, {})));
      expect(await balance()).to.equal(89);
    }));

  it('leaves no added child for the next finder to save', async () => {
    await fixture(Author);
    await scope(async () => {
      await aborted(async () => (await Author.find(1)).addBook(new Book({ title: 'declined' })).save());
      await (await Author.find(1)).setName('Ada').save();
    });
    expect(await Book.count()).to.equal(0);
  });

  it('leaves the change with whoever holds the model, who can save it again', () =>
    scope(async () => {
      const held = await Wallet.find(1);
      await aborted(() => spend(30));
      expect(held.balance).to.equal(70);
      await transaction(() => held.save());
      expect([await transaction(() => Wallet.find(1)), await balance()]).to.have.ordered.members([held, 70]);
    }));

  it('leaves pending a value that was set after an increment', async () => {
    const wallet = await Wallet.find(1);
    await aborted(async () => (await wallet.increment('balance')).setBalance(5).save());
    expect(wallet.getChanges()).to.eql({ balance: { from: 100, to: 5 } });
  });

  it('leaves no instance of a row that it made, though the id is used again', () =>
    scope(async () => {
      await aborted(async () => {
        await Wallet.insertAll([{ id: 2, owner: 'ghost' }]);
        await (await Wallet.find(2)).setBalance(5).save();
      });
      await Wallet.insertAll([{ id: 2, owner: 'real' }]);
      expect(await Wallet.find(2)).to.include({ owner: 'real', balance: 100 });
    }));

  it('makes the model that it upserted new again', async () => {
    let made;
    await aborted(async () => (made = await Wallet.upsert({ id: 2, owner: 'ada' })));
    expect(made.isNew()).to.equal(true);
    await made.save();
    expect(await pluck(Wallet.findAll(), 'owner')).to.eql(['', 'ada']);
  });

  it('keeps what was pending at entry when it is retried', () =>
    scope(async () => {
      (await Wallet.find(1)).owner = 'pending';
      let failures = 1;
      const conflict = new TransactionError('A conflict.', { retryable: true });
      await transaction(() => spend(1).then(() => failures-- > 0 && Promise.reject(conflict)), {
        retries: 1,
      });
      expect(await scope(() => Wallet.find(1))).to.include({ owner: 'pending', balance: 99 });
    }));
});

onEveryEngine('A model that is being saved', () => {
  beforeEach(() => fixture(Account, { login: 'ada', password: 'long enough', balance: 100 }));

  it("is refreshed by a lock in its child's hook", async () => {
    Payment.hooks.beforeSave = async ({ accountId, amount }) => {
      const account = await Account.find(accountId, LOCK);
      await account.setBalance(account.balance - amount).saveOrThrow();
    };
    await scope(async () => {
      const account = await Account.find(1);
      await scope(() => Payment.create({ accountId: 1, amount: 10 }));
      await account.addPayment(new Payment({ amount: 2 })).saveOrThrow();
    });
    expect((await Account.find(1)).balance).to.equal(88);
  });

  it("keeps what another child's hook has written when this one's fails", async () => {
    Payment.hooks.beforeSave = async ({ accountId, amount }) => {
      if (amount > 9) return sleep(50).then(() => Promise.reject(new Abort()));
      const account = await Account.find(accountId, LOCK);
      await account.setBalance(account.balance - amount).saveOrThrow();
    };
    await scope(async () => {
      const account = await Account.find(1);
      await Promise.all([
        Payment.create({ account, amount: 5 }),
        failure(Payment.create({ account, amount: 30 }), Abort),
      ]);
      expect([account.balance, account.getChanges()]).to.eql([95, {}]);
    });
  });

  it("says so when its failure has taken back another task's change", async () => {
    const [account, waiting, changed] = [await Account.find(1), gate(), gate()];
    Account.hooks.beforeSave = async () => {
      delete Account.hooks.beforeSave;
      waiting.open();
      await changed.opened;
      throw new Abort();
    };
    const first = failure(account.save(), Abort);
    await waiting.opened;
    const second = failure(account.setLogin('bob').save(), StaleModelError, 'took back');
    changed.open();
    await Promise.all([first, second]);
  });
});

onEveryEngine('A row that two requests delete', () => {
  it('keeps the moment of its first soft delete, when both remove it from its owner', async () => {
    await fixture(Folder, { sheets: [{}] });
    const copies = [
      await Folder.find(1, { include: { sheets: true } }),
      await Folder.find(1, { include: { sheets: true } }),
    ];
    const sheets = copies.map(({ sheets: [sheet] }) => sheet);
    for (const [n, folder] of copies.entries()) await folder.removeSheet(sheets[n]).saveOrThrow();
    expect(sheets[1].deletedAt).to.eql(sheets[0].deletedAt);
  });

  it('shows its hooks the values that it has last', async () => {
    const account = await fixture(Account);
    await Account.updateBy({ id: 1 }, { balance: 7 });
    let seen;
    Account.hooks.afterDelete = ({ balance: last }) => (seen = last);
    await account.delete();
    expect(seen).to.equal(7);
  });

  it('has its hooks run once', async () => {
    await fixture(Account);
    const heard = [];
    for (const hook of ['beforeDelete', 'afterDelete']) Account.hooks[hook] = () => heard.push(hook);
    const copies = [await Account.find(1), await Account.find(1)];
    await Promise.all(copies.map((copy) => copy.delete()));
    expect([heard, copies.map((copy) => copy.isDeleted())]).to.eql([
      ['beforeDelete', 'afterDelete'],
      [true, true],
    ]);
  });
});

// Elsewhere there is one writer at a time.
onServers('A row that another request writes meanwhile', () => {
  it('is seen by a transaction that has read before', async () => {
    const elsewhere = otherRequests();
    const counts = await transaction(async () => [
      await Wallet.count(),
      await elsewhere(() => Wallet.insertAll([{}])),
      await Wallet.count(),
    ]);
    expect(counts).to.eql([0, 1, 1]);
  });

  it('is not deleted with its former owner', async () => {
    await Author.insertAll([{ name: 'Ada' }, { name: 'Bob' }]);
    await Book.insertAll([{ title: 'moving', authorId: 1 }]);
    const moved = gate();
    await Promise.all([
      transaction(async () => {
        await Book.updateBy({ id: 1 }, { authorId: 2 });
        moved.open();
        await sleep(50);
      }),
      moved.opened.then(async () => (await Author.find(1)).delete()),
    ]);
    expect(await pluck(Book.findAll(), 'authorId')).to.eql([2]);
  });

  it('stays as its lock read it, under repeatable read too', async () => {
    await Wallet.insertAll([{}]);
    const elsewhere = otherRequests();
    let first = true;
    await transaction(
      async () => {
        await Wallet.count();
        if (first) await elsewhere(() => spend(10, {}));
        first = false;
        await Wallet.find(1, LOCK);
        await Wallet.findAll();
        await spend(1, {});
      },
      { isolation: 'repeatable read', retries: 1 },
    );
    expect(await balance()).to.equal(89);
  });
});
