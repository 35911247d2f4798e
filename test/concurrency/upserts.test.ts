import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { scope, transaction } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { BankCard, BankClient, Folder, Purse, Setting, Tag } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { pluck, range } from '../support/helpers.js';

const MAIL = 'ada@example.com';

onEveryEngine('An upsert on another key than the primary', () => {
  for (const [where, around] of [
    ['in a scope', scope],
    ['with no scope', (work) => work()],
    ['in a transaction', transaction],
  ]) {
    for (const [given, attributes] of [
      ['another id', { id: randomUUID() }],
      ['no id', {}],
    ]) {
      it(`keeps the id of the row that exists when it is given ${given}, ${where}`, async () => {
        const id = await around(async () => {
          const client = await BankClient.create({ mail: MAIL });
          const upserted = await BankClient.upsert(
            { ...attributes, mail: MAIL, name: 'Ada' },
            { on: 'mail' },
          );
          expect(upserted).to.include({ id: client.id, name: 'Ada' });
          return upserted.id;
        });
        expect((await BankClient.findAll()).get()).to.eql([{ id, mail: MAIL, name: 'Ada', balance: 100 }]);
      });
    }
  }

  it('leaves the row its children', async () => {
    const client = await fixture(BankClient, { mail: MAIL, cards: [{}] });
    const upserted = await BankClient.upsert({ id: randomUUID(), mail: MAIL }, { on: 'mail' });
    expect([await pluck(upserted.getCards()), (await BankCard.find(1)).clientId]).to.eql([[1], client.id]);
  });

  it('keeps a numbered id', async () => {
    await Tag.create({ name: 'maths' });
    await Tag.upsert({ id: 7, name: 'maths', official: true }, { on: 'name' });
    expect((await Tag.findAll()).get()).to.eql([{ id: 1, name: 'maths', official: true }]);
  });

  it('keeps the id of a soft-deleted row that it brings back', async () => {
    await (await Folder.create({ name: 'letters' })).delete();
    await Folder.upsert({ id: 7, name: 'letters' }, { on: 'name' });
    expect(await pluck(Folder.findAll())).to.eql([1]);
  });

  it('gives a new row the id that it was given', async () => {
    const id = randomUUID();
    await BankClient.upsert({ id, mail: MAIL }, { on: 'mail' });
    expect(await pluck(BankClient.findAll())).to.eql([id]);
  });
});

onEveryEngine('Upserts of one new key at once', () => {
  /** Waits for every task, so that none outlives the test, and returns an error in place of its result. */
  const atOnce = async (count, work) =>
    (await Promise.all(range(count, () => work().catch((error) => error)))).flat();

  for (const [key, Model, upsert] of [
    ['a unique key, with no other field', Tag, (name) => Tag.upsert({ name }, { on: 'name' })],
    ['a unique key', Tag, (name) => Tag.upsert({ name, official: true }, { on: 'name' })],
    [
      'a unique key, with ids',
      BankClient,
      (mail) => BankClient.upsert({ id: randomUUID(), mail }, { on: 'mail' }),
    ],
    ['a unique key, with versions', Purse, (name) => Purse.upsert({ name, balance: 1 }, { on: 'name' })],
    ['a primary key', Setting, (dataCode) => Setting.upsert({ dataCode, dataValue: 'on' })],
  ]) {
    for (const [how, race] of [
      ['from four requests', (work) => atOnce(4, () => scope(work))],
      ['from four tasks in one scope', (work) => scope(() => atOnce(4, work))],
      ['from four transactions', (work) => atOnce(4, () => transaction(work))],
      ['from four savepoints', (work) => atOnce(4, () => transaction(() => transaction(work)))],
      [
        'from four repeatable reads with retries',
        (work) => atOnce(4, () => transaction(work, { isolation: 'repeatable read', retries: 10 })),
      ],
      ['three in one transaction', (work) => transaction(() => atOnce(3, work))],
      ['two to a transaction', (work) => atOnce(4, () => transaction(() => Promise.all([work(), work()])))],
    ]) {
      it(`all return the one row of ${key}, ${how}`, async () => {
        // InnoDB can deadlock over the key of a row that an earlier test deleted, until it has purged that row.
        const prefix = randomUUID();
        // The first round may find too few open connections to race.
        for (const round of range(5)) {
          const results = await race(() => upsert(`${prefix} ${round}`));
          expect(results.filter((result) => result instanceof Error).map(String)).to.eql([]);
          const ids = new Set(results.map((model) => model.getId()));
          expect([ids.size, await Model.count()]).to.eql([1, round]);
        }
      });
    }
  }
});
