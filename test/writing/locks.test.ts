import { expect } from 'chai';
import { QueryError, scope, transaction, TransactionError } from 'storm-orm';
import { Wallet } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { failure, pluck, range, whileHeld } from '../support/helpers.js';

onEveryEngine('skipLocked', () => {
  it('lets workers take each job once', async () => {
    await Wallet.insertAll(range(20, () => ({ owner: 'new', balance: 0 })));
    const takeOne = () =>
      transaction(async () => {
        const job = await Wallet.findFirstBy({ owner: 'new' }, { lock: 'update', skipLocked: true });
        return job
          ?.setOwner('done')
          .setBalance(job.balance + 1)
          .saveOrThrow();
      });
    await Promise.all(
      range(4, () =>
        scope(async () => {
          while (await takeOne());
        }),
      ),
    );
    expect(await pluck(Wallet.findAll(), 'balance')).to.eql(range(20, () => 1));
  });

  it('is refused without a lock, beside noWait, and in reload', async () => {
    const wallet = await Wallet.create({});
    await failure(Wallet.findAll({}, { skipLocked: true }), QueryError, 'needs a lock');
    await transaction(async () => {
      await failure(
        Wallet.find(1, { lock: 'update', skipLocked: true, noWait: true }),
        QueryError,
        'not both',
      );
      await failure(
        wallet.reload({ lock: 'update', skipLocked: true }),
        QueryError,
        'no option "skipLocked"',
      );
    });
  });
});

// SQLite and volatile run one transaction at a time, so no row is ever locked by another.
onServers('A row that another transaction has locked', () => {
  for (const lock of ['update', 'share']) {
    it(`is passed over under skipLocked, and fails at once under noWait, with lock: '${lock}'`, async () => {
      await Wallet.insertAll(range(3, () => ({})));
      await whileHeld(
        () => Wallet.find(1, { lock: 'update' }),
        async () => {
          await transaction(async () => {
            expect(await pluck(Wallet.findAll({}, { lock, skipLocked: true }))).to.eql([2, 3]);
            expect(await Wallet.find(1, { lock, skipLocked: true })).to.equal(null);
          });
          const error = await failure(
            transaction(() => Wallet.find(1, { lock, noWait: true })),
            TransactionError,
          );
          expect(error.retryable).to.equal(true);
        },
      );
    });
  }
});
