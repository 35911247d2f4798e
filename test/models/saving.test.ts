import { expect } from 'chai';
import {
  Collection,
  QueryError,
  StaleModelError,
  transaction,
  UniqueViolationError,
  ForeignKeyViolationError,
  NotFoundError,
  TransactionError,
  ValidationError,
} from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import {
  Account,
  Member,
  Payment,
  Reader,
  Review,
  Seat,
  Setting,
  Token,
  Wallet,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck, range } from '../support/helpers.js';

const valid = { login: 'ada', password: 'long enough' };

onEveryEngine('Saving', () => {
  it('writes only what changed, so two instances do not undo each other', async () => {
    await Reader.create({ login: 'ada' });
    const [first, second] = [await Reader.find(1), await Reader.find(1)];
    first.level = 'admin';
    expect(first.getChanges()).to.eql({ level: { from: null, to: 'admin' } });
    await first.save();
    await second.updateAttributes({ login: 'lovelace' }).save();
    expect(await Reader.find(1)).to.include({ login: 'lovelace', level: 'admin' });
    expect([first.getChanges(), await countQueries(() => first.save())]).to.eql([{}, 0]);
  });

  it('keeps a change that is made while the write is under way', async () => {
    const reader = new Reader({ login: 'first' });
    const saving = reader.save();
    reader.login = 'second';
    await saving;
    await reader.save();
    expect((await Reader.find(1)).login).to.equal('second');
  });

  it('drops unsaved changes on reload, and reads those of others', async () => {
    const reader = await Reader.create({ login: 'ada' });
    await Reader.updateBy({ id: 1 }, { level: 'admin' });
    expect(await reader.setLogin('x').reload())
      .to.equal(reader)
      .and.include({ login: 'ada', level: 'admin' });
    await Reader.deleteAll();
    await failure(reader.reload(), NotFoundError, 'deleted');
    await failure(new Reader().reload(), NotFoundError, 'Save it first');
  });

  it('refuses to save into a row that is gone', async () => {
    const [ada, bob] = [await Reader.create({ login: 'ada' }), await Reader.create({ login: 'bob' })];
    await bob.delete();
    await Reader.deleteAll();
    await failure(ada.setLevel('admin').save(), StaleModelError, 'deleted');
    await failure(bob.save(), StaleModelError, 'deleted');
  });

  it('moves a row to another primary key', async () => {
    const setting = await Setting.create({ id: 'old', dataValue: 'kept' });
    await setting.setId('new').save();
    expect((await Setting.findAll()).get()).to.eql([{ dataCode: 'new', dataValue: 'kept' }]);
  });

  it('finds, updates and deletes by a composite key', async () => {
    await Seat.insertAll([
      { row: 'A', number: 1 },
      { row: 'A', number: 2 },
      { row: 'B', number: 1 },
    ]);
    const [seat, missing] = await Promise.all([
      Seat.find({ row: 'A', number: 2 }),
      Seat.find({ row: 'B', number: 2 }),
    ]);
    expect([seat.getId(), missing]).to.eql([{ row: 'A', number: 2 }, null]);
    await seat.setHolder('ada').save();
    await (await Seat.find({ row: 'A', number: 1 })).delete();
    expect(await pluck(Seat.findAll(), 'holder')).to.eql(['ada', null]);
    await failure(Seat.find({ row: 'A' }), QueryError, '{ row, number }');
  });

  it('inserts a model that has nothing but its id', async () => {
    await Token.insertAll([{}, {}]);
    expect((await Token.create({})).id).to.equal(3);
  });

  it('refuses an attribute that is no field, and one that is given twice', async () => {
    expect(() => new Reader({ logn: 'ada' })).to.throw(QueryError, 'Did you mean "login"?');
    expect(() => new Reader(JSON.parse('{"__proto__":{"login":"x"}}'))).to.throw(QueryError, 'no field');
    expect(() => new Reader({ id: 1, idUser: 2 })).to.throw(QueryError, 'the same field');
    const reader = await Reader.create({ login: 'ada', level: undefined });
    expect(() => reader.updateAttributes({ login: 'bob', nope: 1 })).to.throw(QueryError);
    expect(reader.getChanges()).to.eql({});
  });

  it('inserts one row for two saves that overlap', async () => {
    for (const model of [new Wallet(), new Account(valid)]) {
      expect(await Promise.all([model.save(), model.save(), transaction(() => model.save())])).to.eql([
        true,
        true,
        true,
      ]);
      expect(await model.constructor.count()).to.equal(1);
    }
  });

  it('names the model and field of a broken constraint, alike on every engine', async () => {
    await Member.create({ login: 'ada', email: 'ada@example.com' });
    const twin = new Member({ login: 'bob', email: 'ada@example.com' });
    expect(await failure(twin.save(), UniqueViolationError)).to.include({ model: 'Member', field: 'email' });
    expect(twin.isNew()).to.equal(true);
    expect(await failure(Member.create({ id: 1, login: 'eve' }), UniqueViolationError)).to.include({
      field: 'id',
    });
    expect(await failure(Review.create({ bookId: 9, stars: 1 }), ForeignKeyViolationError)).to.include({
      model: 'Review',
      field: 'bookId',
    });
  });
});

onEveryEngine('Ids', () => {
  it('do not collide with one that was given by hand', async () => {
    await Wallet.create({ id: 1 });
    expect((await Wallet.create({})).id).to.equal(2);
    await Wallet.insertAll([{ id: 10 }, {}, { id: 5 }]);
    expect((await Wallet.create({})).id).to.equal(12);
  });

  it('are not used again after a delete', async () => {
    await (await Wallet.create({})).delete();
    expect((await Wallet.create({})).id).to.equal(2);
  });

  it('reach the right models when many are saved in one statement', async () => {
    const wallets = new Collection(range(50, (n) => new Wallet({ balance: n })));
    expect(await countQueries(() => wallets.save())).to.equal(1);
    expect(wallets.get()).to.eql((await Wallet.findAll()).get());
  });
});

onEveryEngine('Validation', () => {
  it('reports every broken rule, by field', async () => {
    const member = new Member({
      login: 'a',
      email: 'nope',
      site: 'javascript:alert(1)',
      age: 12,
      balance: '-1',
      preferences: { theme: 'pink', size: 9 },
    });
    expect(await member.save()).to.equal(false);
    const { preferences, ...others } = member.getErrorsByField();
    expect(preferences[0]).to.match(/^preferences is invalid at theme: /);
    expect(others).to.eql({
      login: ['login must be at least 2 characters long'],
      email: ['email must be an email address'],
      site: ['site must be a URL'],
      age: ['age must be at least 13'],
      balance: ['balance must be at least 0.00'],
    });
    const error = await failure(member.saveOrThrow(), ValidationError, 'Member is invalid: login must be');
    expect([error.errors, error.errorsByField]).to.eql([member.getErrors(), member.getErrorsByField()]);
  });

  it('forgets the errors once the model is valid, and matches a pattern afresh each time', async () => {
    const member = new Member({ login: '1a' });
    expect(await member.save()).to.equal(false);
    expect([await member.setLogin('a1').save(), member.getErrors()]).to.eql([true, []]);
    expect(await member.setLogin('b1').save()).to.equal(true);
  });

  it('does not take undefined for null in a stored model', async () => {
    const member = await Member.create({ login: 'ada', age: 30 });
    member.age = undefined;
    expect([await member.save(), member.getErrors()]).to.eql([
      false,
      ['age is undefined; set it to null to clear it'],
    ]);
  });

  it('runs validate() only once the types hold, and then beside the other rules', async () => {
    const account = new Account({ login: 'x'.repeat(21), password: null });
    expect([await account.save(), Object.keys(account.getErrorsByField())]).to.eql([
      false,
      ['login', 'password'],
    ]);
    expect(account.getErrors()).to.include('password is required');
    await account.setPassword('short').save();
    expect(account.getErrors()).to.eql([
      'login must be at most 20 characters long',
      'Password should be at least 8 characters long',
    ]);
  });

  it('puts a message about no field under base', async () => {
    Account.hooks.validate = async (account) =>
      account.check(await Account.existsBy({ login: 'root' }), 'There is no root');
    expect((await failure(Account.create(valid), ValidationError)).errorsByField).to.eql({
      base: ['There is no root'],
    });
  });
});

onEveryEngine('Hooks', () => {
  it('run in order, with the dependents before afterSave and the commit before afterCommit', async () => {
    const heard = [];
    for (const hook of ['beforeValidate', 'validate', 'beforeSave', 'afterSave', 'afterCommit']) {
      Account.hooks[hook] = async () =>
        heard.push(`${hook} ${await Account.count()}/${await Payment.count()}`);
    }
    Payment.hooks.beforeSave = (payment) => heard.push(`payment of ${payment.accountId}`);
    await Account.create({ ...valid, payments: [new Payment({ amount: 1 })] });
    expect(heard).to.eql([
      'beforeValidate 0/0',
      'validate 0/0',
      'beforeSave 0/0',
      'payment of 1',
      'afterSave 1/1',
      'afterCommit 1/1',
    ]);
  });

  it('have what beforeSave changes written, and checked', async () => {
    Account.hooks.beforeSave = (account) => (account.login = account.login.repeat(5));
    expect((await Account.find((await Account.create(valid)).id)).login).to.equal('ada'.repeat(5));
    await failure(Account.create({ ...valid, login: 'lovelace' }), ValidationError, 'at most 20');
  });

  it('are undone in the model when the save fails, so that a password is hashed once', async () => {
    Account.hooks.beforeSave = (account) => {
      account.password = `hashed(${account.password})`;
      account.notes.push('saved');
      account.addPayment(new Payment({ amount: 1 }));
    };
    Account.hooks.afterSave = () => Promise.reject(new Abort());
    const account = new Account(valid);
    await failure(account.save(), Abort);
    expect([{ ...account }, account.isNew(), await Account.count()]).to.eql([
      { ...new Account(valid) },
      true,
      0,
    ]);

    delete Account.hooks.afterSave;
    await account.save();
    expect(await Account.findFirstBy({})).to.deep.include({
      password: 'hashed(long enough)',
      notes: ['saved'],
    });
    expect(await Payment.count()).to.equal(1);
  });

  it('are atomic with the write, with what they write themselves', async () => {
    const account = await Account.create(valid);
    Account.hooks.beforeDelete = () => Wallet.create({});
    Account.hooks.afterDelete = () => Promise.reject(new Abort());
    await failure(account.delete(), Abort);
    expect([await Account.count(), await Wallet.count(), await account.setBalance(1).save()]).to.eql([
      1,
      0,
      true,
    ]);
  });

  it('may save their own model again', async () => {
    Account.hooks.afterSave = (account) =>
      account.balance === 0 && account.setBalance(account.id * 10).save();
    await Account.create(valid);
    expect(await pluck(Account.findAll(), 'balance')).to.eql([10]);
  });

  it('get an error, not a hang, when they save their own model for ever', async () => {
    Account.hooks.beforeSave = (account) => account.save();
    await failure(Account.create(valid), TransactionError, '1000 levels');
  });

  it('cannot take back the commit by throwing in afterCommit', async () => {
    Account.hooks.afterCommit = () => Promise.reject(new Abort());
    const account = new Account(valid);
    await failure(account.save(), Abort);
    expect([account.isNew(), await Account.count()]).to.eql([false, 1]);
  });
});
