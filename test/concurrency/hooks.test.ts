import { expect } from 'chai';
import { scope } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Account, Payment } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, noScope, pluck, range } from '../support/helpers.js';

const ADDITIONS = [
  ['a save', (account, amount) => account.setBalance(account.balance + amount).saveOrThrow()],
  ['an increment', (account, amount) => account.increment('balance', amount)],
];
const outcome = (promise) =>
  promise.then(
    () => 'saved',
    (error) => (error instanceof Abort ? 'aborted' : String(error)),
  );
const stored = async () => [
  (await Account.find(1)).balance,
  await pluck(Payment.findAll({ order: 'amount' }), 'amount'),
];

onEveryEngine('Six saves at once whose hooks add to one parent', () => {
  beforeEach(() => fixture(Account, { login: 'ada', password: 'long enough', balance: 100 }));

  for (const [addition, add] of ADDITIONS) {
    for (const [where, around, parent, reach] of [
      ['that they were given, in a scope', scope, (account) => ({ account }), (one) => one.getAccount()],
      ['that they were given, with no scope', noScope, (account) => ({ account }), (one) => one.getAccount()],
      ['from a getter, in a scope', scope, () => ({ accountId: 1 }), (one) => one.getAccount()],
      ['from a finder, in a scope', scope, () => ({ accountId: 1 }), () => Account.find(1)],
    ]) {
      const pay = () =>
        around(async () => {
          const account = await Account.find(1);
          return Promise.all(range(6, (amount) => outcome(Payment.create({ ...parent(account), amount }))));
        });

      for (const hook of ['beforeSave', 'afterSave']) {
        it(`all count when ${hook} makes ${addition} on a parent ${where}`, async () => {
          Payment.hooks[hook] = async (payment) => add(await reach(payment), payment.amount);
          expect([await pay(), await stored()]).to.eql([range(6, () => 'saved'), [121, range(6)]]);
        });
      }

      it(`count only those that succeed when every other fails after ${addition} on a parent ${where}`, async () => {
        Payment.hooks.afterSave = async (payment) => {
          await add(await reach(payment), payment.amount);
          if (payment.amount % 2 === 1) throw new Abort();
        };
        expect([await pay(), await stored()]).to.eql([
          range(6, (amount) => (amount % 2 === 1 ? 'aborted' : 'saved')),
          [112, [2, 4, 6]],
        ]);
      });
    }

    it(`all count when they update stored children and make ${addition}`, async () => {
      await Payment.insertAll(range(6, (amount) => ({ accountId: 1, amount })));
      Payment.hooks.afterSave = async (payment) => add(await payment.getAccount(), payment.amount);
      const outcomes = await scope(async () => {
        const payments = await Payment.findAll();
        return Promise.all(
          payments.map((payment) => outcome(payment.setReference(`${payment.id}`).saveOrThrow())),
        );
      });
      expect([outcomes, await stored()]).to.eql([range(6, () => 'saved'), [121, range(6)]]);
    });

    it(`all count when three of them are deletes, and each makes ${addition}`, async () => {
      await Payment.insertAll(range(3, (amount) => ({ accountId: 1, amount })));
      Payment.hooks = {
        afterSave: async (payment) => add(await payment.getAccount(), payment.amount),
        beforeDelete: async (payment) => add(await payment.getAccount(), -payment.amount),
      };
      const outcomes = await scope(async () => {
        const writes = (await Payment.findAll()).flatMap((payment) => [
          payment.delete(),
          Payment.create({ accountId: 1, amount: payment.amount * 10 }),
        ]);
        return Promise.all(writes.map(outcome));
      });
      expect([outcomes, await stored()]).to.eql([range(6, () => 'saved'), [154, [10, 20, 30]]]);
    });
  }
});
