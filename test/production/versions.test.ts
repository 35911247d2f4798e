import { expect } from 'chai';
import { Collection, ne, QueryError, scope, StaleModelError, transaction, ValidationError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Folder, Item, Purse } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, range } from '../support/helpers.js';

const LONG_AGO = new Date('2001-01-01T00:00:00Z');
const old = (values = {}) => Purse.create({ createdAt: LONG_AGO, updatedAt: LONG_AGO, ...values });

onEveryEngine('Timestamps and versions', () => {
  it('stamps a row with the moment of its insert, and version 1', async () => {
    const purse = new Purse();
    const before = Date.now();
    await purse.save();
    await Purse.insertAll([{}]);
    for (const each of [purse, ...(await Purse.findAll())]) {
      expect(each.createdAt.getTime()).to.be.within(before, Date.now());
      expect([each.updatedAt, each.version]).to.deep.equal([each.createdAt, 1]);
    }
    expect(purse.getChanges()).to.deep.equal({});
  });

  const writes = {
    save: (purse) => purse.setBalance(5).save(),
    updateBy: () => Purse.updateBy({ id: ne(null) }, { balance: 5 }),
    upsert: () => Purse.upsert({ name: 'a', balance: 5 }, { on: 'name' }),
    increment: (purse) => purse.increment('balance'),
    "its parent's delete": async () => (await Folder.findOrThrow(1)).delete({ force: true }),
  };
  for (const [name, write] of Object.entries(writes)) {
    it(`raises the version and updatedAt by ${name}, which makes other copies stale`, async () => {
      const purse = await old({ name: 'a', folder: new Folder() });
      const other = await Purse.findOrThrow(1);
      await write(purse);
      const stored = await Purse.findOrThrow(1);
      expect([stored.version, stored.createdAt]).to.deep.equal([2, LONG_AGO]);
      expect(stored.updatedAt).to.be.above(LONG_AGO);
      await failure(other.setPin('1').save(), StaleModelError);
      await failure(other.delete(), StaleModelError);
      await failure(new Collection([await old(), other]).delete(), StaleModelError);
      expect(await Purse.countBy({ pin: null })).to.equal(2);
      expect(await (await other.reload()).setPin('1').save()).to.equal(true);
      expect([other.version, other.getChanges()]).to.deep.equal([3, {}]);
    });
  }

  it('writes nothing when nothing changed', async () => {
    const purse = await old();
    expect(await countQueries(() => purse.save())).to.equal(0);
    expect([purse.version, purse.updatedAt]).to.deep.equal([1, LONG_AGO]);
  });

  it('checks the version that a form carried', async () => {
    await (await old()).setBalance(1).save();
    await failure(
      (await Purse.findOrThrow(1)).updateAttributes({ balance: 2, version: 1 }).save(),
      StaleModelError,
    );
    expect(await (await Purse.findOrThrow(1)).updateAttributes({ balance: 2, version: 2 }).save()).to.equal(
      true,
    );
  });

  it('lets no delete or increment pass over the version that a form carried', async () => {
    const purse = await (await old()).increment('balance');
    await failure(purse.setVersion('1').delete(), ValidationError);
    await failure(purse.setVersion(1).increment('balance'), StaleModelError);
    expect(await Purse.countBy({ version: 2 })).to.equal(1);
  });

  it('refuses to save or delete a row that is gone', async () => {
    const purse = await old();
    await Purse.deleteAll();
    await failure(purse.setBalance(1).save(), StaleModelError);
    await failure(purse.delete(), StaleModelError);
  });

  it('gives the version back at a rollback, so that the save can be tried again', async () => {
    const purse = (await old()).setBalance(3);
    await failure(
      transaction(() => purse.save().then(() => Promise.reject(new Abort()))),
      Abort,
    );
    expect([purse.version, purse.updatedAt]).to.deep.equal([1, LONG_AGO]);
    await purse.save();
    expect(await Purse.findOrThrow(1)).to.include({ balance: 3, version: 2 });
  });

  it('keeps managed fields from request data and from updateBy', async () => {
    await old();
    for (const data of [{ version: 5 }, { createdAt: '2020-01-01T00:00:00Z' }])
      expect(Purse.schemas.update.safeParse(data).success).to.equal(false);
    expect(Folder.schemas.create.safeParse({ deletedAt: null }).success).to.equal(false);
    await failure(Purse.updateBy({ id: 1 }, { version: 1 }), ValidationError);
  });
});

onEveryEngine('increment', () => {
  it('takes one statement, and loses none of many at once', async () => {
    const purse = await old({ balance: 10 });
    expect(await countQueries(() => purse.increment('balance', -3))).to.equal(1);
    expect([purse.balance, purse.version, purse.getChanges()]).to.deep.equal([7, 2, {}]);
    await Promise.all(
      range(20).map(() => scope(async () => (await Purse.findOrThrow(1)).increment('balance'))),
    );
    expect(await purse.reload()).to.include({ balance: 27, version: 22 });
  });

  it('adds exactly, in every numeric type, and counts null as 0', async () => {
    const item = await Item.create({
      price: '0.10',
      wide: '123456789012345678901234567890.1',
      big: 2n ** 62n,
      ratio: 0.5,
    });
    for (const [field, amount] of Object.entries({
      price: '0.2',
      wide: '-0.0000000001',
      big: 1n,
      ratio: 0.25,
      whole: 2 ** 40,
    }))
      await item.increment(field, amount);
    const sums = {
      price: '0.30',
      wide: '123456789012345678901234567890.0999999999',
      big: 2n ** 62n + 1n,
      ratio: 0.75,
      whole: 2 ** 40,
    };
    expect(item).to.include(sums);
    expect(await Item.findFirstBy(sums)).to.include(sums);
  });

  it("keeps within the field's rules and its type, by what the row holds", async () => {
    const purse = await old({ balance: 10 });
    await Purse.updateBy({ id: 1 }, { balance: 2 });
    expect((await failure(purse.increment('balance', -3), ValidationError)).message).to.include('at least 0');
    const item = await Item.create({
      whole: Number.MAX_SAFE_INTEGER,
      big: 2n ** 63n - 1n,
      price: '9999999999999.99',
    });
    for (const field of ['whole', 'big', 'price']) await failure(item.increment(field), ValidationError);
    expect((await purse.reload()).balance).to.equal(2);
  });

  it('refuses what it would lose or cannot do', async () => {
    const purse = await old();
    for (const args of [['name'], ['id'], ['version'], ['balance', 0.5], ['balance', NaN], ['balance', null]])
      await failure(purse.increment(...args), QueryError);
    await failure(new Purse().increment('balance'), QueryError);
    await failure((await Purse.findOrThrow(1)).setBalance(9).increment('balance'), QueryError);
    await Purse.deleteAll();
    await failure(purse.increment('balance'), StaleModelError);
  });

  it('is taken back by a rollback, and leaves other changes pending', async () => {
    const purse = (await old({ balance: 1 })).setName('new');
    await failure(
      transaction(() => purse.increment('balance').then(() => Promise.reject(new Abort()))),
      Abort,
    );
    expect(purse).to.include({ balance: 1, version: 1 });
    await purse.increment('balance');
    expect(purse.getChanges()).to.have.all.keys('name');
  });
});
