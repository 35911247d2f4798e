import { expect } from 'chai';
import { transaction } from 'storm-orm';
import { Folder, Purse } from '../generated/index.js';
import { onConnection, range } from '../support/helpers.js';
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
});
