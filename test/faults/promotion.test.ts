import { expect } from 'chai';
import { postgres } from '../servers/postgres.js';
import { eventually } from '../servers/process.js';
import { FULL } from './scripts.js';
import { expectBooksToBalance, openPurses, transferThrough, TRANSFERS } from './transfers.js';

describe('The promotion of a PostgreSQL replica', () => {
  if (!FULL) return it('skipped, since only npm run test:faults promotes one');
  if (!postgres.installed) return it('skipped, since the server is not installed here');
  let primary, replica;
  after(() => Promise.all([primary?.remove(), replica?.remove()]));

  it(`loses none of ${TRANSFERS} transfers that were reported done`, async () => {
    primary = await postgres.start();
    await openPurses(primary.url);
    replica = await postgres.start({ primary });
    // Without this, the server itself would report commits that its replica does not have yet.
    await primary.sql("alter system set synchronous_standby_names = '*'", 'select pg_reload_conf()');
    await eventually(async () =>
      expect(await primary.sql('select sync_state from pg_stat_replication')).to.eql([
        { sync_state: 'sync' },
      ]),
    );

    const url = `postgres://postgres@127.0.0.1:${replica.port},127.0.0.1:${primary.port}/postgres`;
    const { done, failed } = await transferThrough([url], async () => {
      await primary.stop();
      await replica.sql('select pg_promote()');
    });
    expect(failed).to.be.above(0);
    await expectBooksToBalance(replica.url, done);
  }).timeout(900_000);
});
