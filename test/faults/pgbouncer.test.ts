import { expect } from 'chai';
import { connect, scope, transaction } from 'storm-orm';
import { Folder, Purse, Wallet } from '../generated/index.js';
import { gate, onConnection, range } from '../support/helpers.js';
import { pgbouncer, postgres } from './servers.js';

describe('Behind PgBouncer in transaction mode', () => {
  if (!postgres.installed || !pgbouncer.installed) return it('skipped, since it is not installed here');
  let server, bouncer;

  before(async () => {
    server = await postgres.start();
    bouncer = await pgbouncer.start(server);
  });
  after(async () => {
    await bouncer?.remove();
    await server?.remove();
  });

  it('serves more clients than it has connections, with prepare: false', async () => {
    await onConnection({ url: bouncer.url, prepare: false }, async (database) => {
      await database.createTables([Folder, Purse]);
      await Purse.create({ name: 'shared' });
      await Promise.all(
        range(40, async (n) => {
          await Purse.create({ name: `purse ${n}`, folder: new Folder() });
          await transaction(async () =>
            (await Purse.findOrThrow(1, { lock: 'update' })).increment('balance'),
          );
          expect(await Purse.countBy({ name: `purse ${n}` })).to.equal(1);
        }),
      );
      expect([await Purse.sum('balance'), await Folder.count()]).to.deep.equal([40, 40]);
      expect(await database.query('select name from pg_prepared_statements')).to.deep.equal([]);
    });
  });

  it("never runs another client's statement", async () => {
    const [finder, deleter] = [await connect(bouncer.url), await connect(bouncer.url)];
    const using = (database, work) => scope(work, { database }).catch(() => {});
    try {
      await finder.createTables([Wallet]);
      await finder.query("insert into wallets (owner, balance) select '', 1 from generate_series(1, 6)");
      // Each client's first statement is prepared on another of the pooler's two connections.
      const [held, freed] = [gate(), gate()];
      const holding = using(deleter, () =>
        transaction(() =>
          Wallet.deleteBy({ id: 99 })
            .then(held.open)
            .then(() => freed.opened),
        ),
      );
      await held.opened;
      expect(await using(finder, () => Wallet.find(1))).to.include({ id: 1 });
      freed.open();
      await holding;
      for (const id of range(6)) await using(finder, () => Wallet.find(id));
      expect(await finder.query('select id from wallets')).to.have.length(6);
    } finally {
      await Promise.all([finder.close(), deleter.close()]);
    }
  });
});
