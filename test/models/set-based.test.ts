import { expect } from 'chai';
import {
  and,
  gt,
  has,
  ne,
  notIn,
  optional,
  QueryError,
  transaction,
  UniqueViolationError,
  ValidationError,
  ForeignKeyViolationError,
} from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import { Account, Member, Payment, Profil, Sample, Seat, Wallet } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck, range } from '../support/helpers.js';

onEveryEngine('insertAll', () => {
  it('applies defaults, runs no hook, and answers the count', async () => {
    Account.hooks.beforeSave = () => Promise.reject(new Abort());
    expect([await Account.insertAll([{ login: 'a' }, {}]), await Account.insertAll([])]).to.eql([2, 0]);
    expect(await pluck(Account.findAll(), 'login')).to.eql(['a', '']);
  });

  it('names the row that is invalid, and writes none', async () => {
    await failure(
      Member.insertAll([{ login: 'ada' }, { login: 'bob', age: 1 }]),
      ValidationError,
      'row 2: age must be at least 13',
    );
    expect(await Member.count()).to.equal(0);
  });

  it('takes 100,000 rows', async () => {
    expect(await Wallet.insertAll(range(100_000, (balance) => ({ balance })))).to.equal(100_000);
    expect([await Wallet.count(), (await Wallet.find(100_000)).balance]).to.eql([100_000, 100_000]);
  });

  it("takes rows that together are larger than a server's packet", async () => {
    await Sample.insertAll(range(40, () => ({ body: 'x'.repeat(500_000) })));
    expect(await Sample.count()).to.equal(40);
  });

  it('writes nothing when a late row clashes', async () => {
    await failure(
      Member.insertAll([...range(2500, (n) => ({ login: `a${n}` })), { login: 'a1' }]),
      UniqueViolationError,
    );
    expect(await Member.count()).to.equal(0);
  });

  it('takes a saved parent for its key, and refuses what it would have to save', async () => {
    await Payment.insertAll([{ amount: 1, account: await fixture(Account) }]);
    expect(await pluck(Payment.findAll(), 'accountId')).to.eql([1]);
    await failure(
      Payment.insertAll([{ amount: 1, account: new Account() }]),
      QueryError,
      'Save this one first',
    );
    await failure(Account.insertAll([{ payments: [] }]), QueryError, 'writes one table');
  });
});

onEveryEngine('updateBy and deleteBy', () => {
  beforeEach(() => Wallet.insertAll(range(4, (balance) => ({ balance }))));

  it('answer how many rows matched, changed or not', async () => {
    expect(await Wallet.updateBy({ balance: gt(2) }, { balance: 4 })).to.equal(2);
    expect(
      await countQueries(async () => expect(await Wallet.deleteBy({ balance: 4 })).to.equal(2)),
    ).to.equal(1);
    expect(await Wallet.deleteAll()).to.equal(2);
  });

  it('honour an order and a limit', async () => {
    await Wallet.updateBy({ id: ne(null), order: 'balance desc', limit: 1 }, { owner: 'rich' });
    await Wallet.deleteBy({ owner: '', offset: 1 });
    expect(await pluck(Wallet.findAll(), 'owner')).to.eql(['', 'rich']);
  });

  it('refuse criteria that could mean every row by accident', async () => {
    const widened = [
      undefined,
      {},
      { owner: undefined },
      { limit: 1 },
      { where: and() },
      { where: '1 = 1' },
      { id: notIn([]) },
      { id: 1, owner: optional(undefined) },
    ];
    for (const criteria of widened) {
      await failure(Wallet.deleteBy(criteria), QueryError);
      await failure(Wallet.updateBy(criteria, { balance: 0 }), QueryError);
    }
    await failure(Wallet.deleteAll({ balance: 1 }), QueryError, 'use deleteBy()');
    await failure(Wallet.deleteAll(1), QueryError, 'use deleteBy()');
    expect(await pluck(Wallet.findAll(), 'balance')).to.eql([1, 2, 3, 4]);
  });

  it('check the new values', async () => {
    await failure(Wallet.updateBy({ id: 1 }, { balance: null }), ValidationError, 'balance is required');
    await failure(Wallet.updateBy({ id: 1 }, { balance: undefined }), QueryError, 'set nothing');
  });

  it('take has() on their own table', async () => {
    await fixture(Profil, { subProfils: [{ subProfils: [{}] }] });
    expect(await Profil.updateBy({ subProfils: has() }, { name: 'parent' })).to.equal(2);
    expect(await pluck(Profil.findAll(), 'name')).to.eql(['parent', 'parent', '']);
  });

  it('delete with hooks and dependents, unless told not to', async () => {
    await fixture(Account, { login: 'ada', payments: [{}, {}] });
    await fixture(Account, { login: 'bob' });
    const heard = [];
    Account.hooks.beforeDelete = (account) => heard.push(account.login);
    Payment.hooks.beforeDelete = (payment) => heard.push(payment.id);
    await failure(Account.deleteAll({ hooks: false }), ForeignKeyViolationError, 'still point');
    await failure(
      Account.deleteBy({ login: 'bob' }, { hooks: 'false' }),
      QueryError,
      'hooks is true or false',
    );
    expect([await Account.deleteBy({ login: 'bob' }, { hooks: false }), heard]).to.eql([1, []]);
    expect([await Account.deleteAll(), heard, await Payment.count()]).to.eql([1, ['ada', 1, 2], 0]);
  });
});

onEveryEngine('upsert', () => {
  it('inserts, and then updates only the given fields', async () => {
    const first = await Member.upsert({ login: 'ada', age: 30, role: 'admin' }, { on: 'login' });
    const second = await Member.upsert({ login: 'ada', age: 31 }, { on: 'login' });
    expect([first.age, second.id, second.age, second.role, await Member.count()]).to.eql([
      30,
      first.id,
      31,
      'admin',
      1,
    ]);
  });

  it('matches on the primary key by default, composite too', async () => {
    for (const holder of ['ada', 'bob', undefined]) await Seat.upsert({ row: 'A', number: 1, holder });
    expect(await pluck(Seat.findAll(), 'holder')).to.eql(['bob']);
  });

  it("leaves another row alone when that row's unique email clashes", async () => {
    await Member.insertAll([{ login: 'ada', email: 'ada@example.com' }, { login: 'eve' }]);
    const before = (await Member.findAll()).get();
    for (const login of ['bob', 'eve']) {
      const error = await failure(
        Member.upsert({ login, email: 'ada@example.com', age: 20 }, { on: 'login' }),
        UniqueViolationError,
      );
      expect(error.field).to.equal('email');
    }
    expect((await Member.findAll()).get()).to.eql(before);
  });

  it('makes one row under concurrent calls', async () => {
    const alone = await Promise.all(
      range(8, (n) => Member.upsert({ login: 'ada', age: 20 + n }, { on: 'login' })),
    );
    const within = await Promise.all(
      range(8, (n) =>
        transaction(() => Member.upsert({ login: 'bob', age: 20 + n }, { on: 'login' }), { retries: 20 }),
      ),
    );
    expect([
      new Set(await pluck(alone)).size,
      new Set(await pluck(within)).size,
      await Member.count(),
    ]).to.eql([1, 1, 2]);
  });

  it('refuses to match on what is not unique, or has no value', async () => {
    await failure(Member.upsert({ login: 'ada', age: 30 }, { on: 'age' }), QueryError, 'unique key');
    await failure(
      Member.upsert({ login: 'ada', email: null }, { on: 'email' }),
      QueryError,
      'need a value for email',
    );
  });
});
