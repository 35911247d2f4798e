import { AsyncResource } from 'node:async_hooks';
import { expect } from 'chai';
import { connect, ConnectionError, scope, transaction } from 'storm-orm';
import { Folder, Purse } from '../generated/index.js';
import { failure, gate, pluck, range } from '../support/helpers.js';
import { FULL } from './scripts.js';
import { mysqlFamily } from '../servers/mysql.js';
import { postgres } from '../servers/postgres.js';
import { eventually } from '../servers/process.js';

const POOL = 3;

for (const kind of [postgres, mysqlFamily]) {
  describe(`Outages of ${kind.name}`, () => {
    if (!kind.installed) return it('skipped, since the server is not installed here');
    let server, database;
    const inside = (work) => () => scope(work, { database });
    const asAdmin = async (work) => {
      const admin = await connect({ url: server.url, pool: { max: 1 } });
      return work(admin).finally(() => admin.close());
    };

    before(async () => {
      server = await kind.start();
      await asAdmin((admin) => admin.createTables([Folder, Purse]));
    });
    after(() => server?.remove());
    beforeEach(async () => {
      database = await connect({ url: server.url, pool: { max: POOL, acquireTimeoutMs: 10_000 } });
      await inside(() => Purse.deleteAll())();
    });
    afterEach(() => database.close());

    /** Every place in the pool can be had at once, and the server has no more connections than that. */
    async function expectWholePool(names) {
      await eventually(async () => {
        const all = gate();
        let held = 0;
        const results = await Promise.allSettled(
          range(POOL).map(() =>
            transaction(async () => {
              await Purse.count().finally(() => ++held === POOL && all.open());
              await all.opened;
            }),
          ),
        );
        expect(await pluck(results, 'status')).not.to.include('rejected');
        expect(await asAdmin((admin) => admin.query(kind.others))).to.have.length(POOL);
      });
      expect(await pluck(await Purse.findAll(), 'name')).to.deep.equal(names);
    }

    const faults = {
      'its connections are killed': () =>
        asAdmin(async (admin) => {
          for (const { id } of await admin.query(kind.others))
            await admin.query(kind.kill(id)).catch(() => {});
        }),
      'it crashes and restarts': async () => {
        await server.stop();
        await server.start();
      },
    };

    for (const [name, cause] of Object.entries(faults)) {
      // Bound here, so that it does not join the transaction that calls it.
      const fault = AsyncResource.bind(cause);
      describe(`when ${name}`, () => {
        if (name.includes('restarts') && !FULL)
          return it('skipped, since only npm run test:faults restarts servers');

        it(
          'goes on, if it was idle',
          inside(async () => {
            await Purse.create({ name: 'before' });
            await fault();
            await expectWholePool(['before']);
          }),
        );

        it(
          'fails the query that was running',
          inside(async () => {
            const running = failure(database.query(kind.sleep), ConnectionError);
            await eventually(async () =>
              expect(await pluck(await asAdmin((admin) => admin.query(kind.others)), 'text')).to.include(
                kind.sleep,
              ),
            );
            await fault();
            await running;
            await expectWholePool([]);
          }),
        );

        for (const rest of ['a write', 'its commit']) {
          it(
            `fails a transaction before ${rest}, and neither keeps half of it nor runs it again`,
            inside(async () => {
              const purse = new Purse({ name: 'first' });
              let runs = 0;
              const work = async () => {
                runs++;
                await purse.save();
                await fault();
                if (rest === 'a write') await Purse.create({ name: 'second' });
              };
              await failure(transaction(work, { retries: 3 }), ConnectionError);
              expect([runs, purse.isNew()]).to.deep.equal([1, true]);
              await expectWholePool([]);
              await purse.save();
              expect(await Purse.count()).to.equal(1);
            }),
          );
        }
      });
    }

    it(
      'answers ConnectionError while it is down',
      inside(async () => {
        await server.stop();
        try {
          for (let n = 0; n < 2 * POOL; n++) await failure(Purse.create({}), ConnectionError);
        } finally {
          await server.start();
        }
        await expectWholePool([]);
      }),
    );
  });
}
