import { expect } from 'chai';
import { scope, transaction } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Author, BankAccount, BankLoan, BankSafe, Biography } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { PLACES, pluck, range } from '../support/helpers.js';

const KEYS = [
  ['is not unique, with soft deletes', BankLoan, 'accountId', 'loan', 'setLoan'],
  ['is nullable and not unique', BankSafe, 'guardId', 'guardedSafe', 'setGuardedSafe'],
  ['is unique and nullable, and dependents are deleted', BankSafe, 'ownerId', 'ownedSafe', 'setOwnedSafe'],
  ['is unique and nullable, and dependents are kept', BankSafe, 'renterId', 'rentedSafe', 'setRentedSafe'],
];
const ORDERS = [
  ['the first is saved first', async ([a, b]) => [await a.save(), await b.save()]],
  ['the second is saved first', async ([a, b]) => [await b.save(), await a.save()]],
  ['they are saved as a collection', async (owners) => [await owners.save()]],
];

for (const [key, Child, field, name, setter] of KEYS) {
  onEveryEngine(`A hasOne whose key ${key}`, () => {
    const children = () => pluck(Child.findAllBy({ [field]: 1 }), 'name');

    beforeEach(async () => {
      await BankAccount.insertAll([{}, {}]);
      await Child.insertAll(range(2, (id) => ({ [field]: id, name: 'old' })));
    });

    for (const [where, around] of PLACES) {
      for (const [order, save] of ORDERS) {
        it(`lets two owners swap children when ${order}, ${where}`, async () => {
          await around(async () => {
            const owners = await BankAccount.findAll({ include: { [name]: true } });
            const [a, b] = owners.map((owner) => owner[name]);
            owners[0][setter](b);
            owners[1][setter](a);
            expect(await save(owners)).not.to.include(false);
          });
          expect(await pluck(Child.findAll(), field)).to.eql([2, 1]);
        });
      }
    }

    it('replaces the child that is there at the save', async () => {
      await scope(async () => {
        const mine = (await BankAccount.find(1, { include: { [name]: true } }))[setter](
          new Child({ name: 'mine' }),
        );
        await scope(async () => (await BankAccount.find(1))[setter](new Child()).saveOrThrow());
        await mine.saveOrThrow();
      });
      expect(await children()).to.eql(['mine']);
    });

    for (const [had, prepare] of [
      ['a child', () => {}],
      ['none', () => Child.deleteAll()],
    ]) {
      for (const [how, within] of [
        ['saves', (work) => work()],
        ['transactions', transaction],
      ]) {
        it(`has one child after four ${how} at once replace it, where there was ${had}`, async () => {
          await prepare();
          const owners = await Promise.all(
            range(4, () => scope(() => BankAccount.find(1, { include: { [name]: true } }))),
          );
          const replace = (owner) => within(() => owner[setter](new Child({ name: 'new' })).save());
          const saved = await Promise.all(owners.map((owner) => replace(owner).catch((error) => error)));
          expect([saved, await children()]).to.eql([range(4, () => true), ['new']]);
        });
      }
    }
  });
}

onEveryEngine('A hasOne whose key is unique and required', () => {
  beforeEach(async () => {
    for (const text of ['first', 'second']) await fixture(Author, { biography: { text } });
  });

  for (const [where, around] of PLACES) {
    for (const [order, save] of ORDERS) {
      it(`refuses a swap and loses nothing when ${order}, ${where}`, async () => {
        await around(async () => {
          const authors = await Author.findAll({ include: { biography: true } });
          const [a, b] = authors.map(({ biography }) => biography);
          authors[0].setBiography(b);
          authors[1].setBiography(a);
          expect(await save(authors)).not.to.include(true);
          expect(authors.flatMap((author) => author.getErrors()).join()).to.include('nullable');
        });
        expect((await Biography.findAll()).map(({ authorId, text }) => [authorId, text])).to.eql([
          [1, 'first'],
          [2, 'second'],
        ]);
      });
    }
  }

  it('has one child after four saves at once replace it', async () => {
    const authors = await Promise.all(range(4, () => scope(() => Author.find(1))));
    const replace = (author) => author.setBiography(new Biography({ text: 'new' })).save();
    const saved = await Promise.all(authors.map((author) => replace(author).catch((error) => error)));
    expect([saved, await pluck(Biography.findAllBy({ authorId: 1 }), 'text')]).to.eql([
      range(4, () => true),
      ['new'],
    ]);
  });
});
