import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { StaleModelError, transaction } from 'storm-orm';
import { Folder, Purse, Sheet, Sticker } from '../generated/index.js';
import { onEngines, onEveryEngine, onSqlEngines } from '../support/engines.js';
import { pluck, range } from '../support/helpers.js';
import { FULL, runScript, startScript } from './scripts.js';

const [WORKERS, PURSES, TRANSFERS] = [50, 100, FULL ? 10_000 : 300];
const [ROWS, HEAP_MB] = [1_000_000, 128];

onEveryEngine(`${WORKERS} workers making ${TRANSFERS} transfers`, () => {
  const ways = {
    versions: async (from, to, amount) => {
      const ids = [from, to].sort((a, b) => a - b);
      for (;;) {
        // Read outside the transaction, so that only the version can tell of another worker's write.
        const purses = await Purse.findAllBy({ id: ids });
        for (const purse of purses) purse.balance += purse.id === to ? amount : -amount;
        try {
          return expect(await purses.save()).to.equal(true);
        } catch (error) {
          if (!(error instanceof StaleModelError)) throw error;
        }
      }
    },
    // updateBy checks no version, and the rows are locked in any order, so that there are deadlocks.
    locks: (from, to, amount) =>
      transaction(
        async () => {
          const [payer, payee] = [
            await Purse.find(from, { lock: 'update' }),
            await Purse.find(to, { lock: 'update' }),
          ];
          await Purse.updateBy({ id: from }, { balance: payer.balance - amount });
          await Purse.updateBy({ id: to }, { balance: payee.balance + amount });
        },
        { retries: 20 },
      ),
  };

  for (const [name, transfer] of Object.entries(ways)) {
    it(`leave every balance right, with ${name}`, async () => {
      const expected = range(PURSES).map(() => 100_000);
      await Purse.insertAll(expected.map((balance) => ({ balance })));
      let [begun, seed] = [0, 1];
      const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
      await Promise.all(
        range(WORKERS).map(async () => {
          while (begun++ < TRANSFERS) {
            const [from, amount] = [random(PURSES), 1 + random(9)];
            const to = (from + 1 + random(PURSES - 1)) % PURSES;
            await transfer(from + 1, to + 1, amount);
            expected[from] -= amount;
            expected[to] += amount;
          }
        }),
      );
      expect(await pluck(await Purse.findAll(), 'balance')).to.deep.equal(expected);
      expect(await Purse.sum('version')).to.equal(PURSES + 2 * TRANSFERS);
    }).timeout(600_000);
  }
});

onEngines(
  (engine) => engine.name === 'sqlite',
  'A process that is killed while it saves',
  (engine) => {
    it('leaves whole graphs only, and all that it was told were saved', async () => {
      for (let round = 0; round < (FULL ? 10 : 2); round++) {
        const child = startScript('save-graphs', [engine.url]);
        let printed = '';
        child.stdout.on('data', (text) => (printed += text));
        await once(child.stdout, 'data');
        await sleep(20 + 7 * round);
        await Promise.all([once(child, 'close'), child.kill('SIGKILL')]);
        const folders = await Folder.count();
        expect(folders).to.be.at.least(Number(printed.trim().split('\n').at(-1)));
        expect([await Sheet.count(), await Sticker.count()]).to.deep.equal([30 * folders, folders]);
      }
    });
  },
);

onSqlEngines(`A heap of ${HEAP_MB} MB`, (engine) => {
  if (!FULL) return it('skipped, since only npm run test:faults makes a million rows');
  it(`is enough to stream ${ROWS} rows in a scope, and to find each in a scope of its own`, async () => {
    const numbers = {
      sqlite: `(with recursive s(n) as (select 1 union all select n + 1 from s where n < ${ROWS}) select n from s)`,
      postgres: `generate_series(1, ${ROWS})`,
      mysql: `seq_1_to_${ROWS}`,
    };
    await engine.database.query(`insert into folders (size) select 2 from ${numbers[engine.dialect]}`);
    const ids = await Folder.max('id');
    expect(ids).to.equal(ROWS);
    for (const work of ['stream', 'find']) {
      const { stdout } = await runScript('small-heap', [engine.url, work, ROWS], {
        flags: [`--max-old-space-size=${HEAP_MB}`],
      });
      expect(Number(stdout)).to.equal(2 * ROWS);
    }
    // Left to the next test's hook, so many rows would outlast its time-out.
    await engine.database.query(
      engine.dialect === 'postgres' ? 'truncate folders cascade' : 'delete from folders',
    );
  }).timeout(900_000);
});
