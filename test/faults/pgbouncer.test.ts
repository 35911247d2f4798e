import { expect } from 'chai';
import { connect, QueryError, scope, transaction, UnsupportedError } from 'storm-orm';
import { migrate } from 'storm-orm/migrate';
import { Folder, Purse, Sample, Wallet } from '../generated/index.js';
import { expectSameValues } from '../hosts/awkward-values.js';
import { pgbouncer, postgres } from '../servers/postgres.js';
import { sqlOn } from '../servers/process.js';
import { failure, gate, onConnection, onEveryConnection, pluck, range } from '../support/helpers.js';
import { Rig } from '../support/rig.js';

/** PgBouncer sets two for each client itself. */
const LEFT_BEHIND = `
  select name from pg_settings where source = 'session' and setting is distinct from reset_val
    and name not in ('application_name', 'client_encoding')
  union all select name from pg_prepared_statements
  union all select 'a lock' from pg_locks where locktype = 'advisory'`;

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

  /** What each of the pooler's two sessions has that is not the server's default. */
  async function leftBehind(url = bouncer.url) {
    let found;
    await onConnection(
      { url },
      async (database) => (found = await onEveryConnection(2, () => database.query(LEFT_BEHIND))),
    );
    return pluck(found.flat(), 'name');
  }

  for (const query of ['', '?pgbouncer=true']) {
    it(`serves more clients than it has connections, with ${query || 'no option'}`, async () => {
      await onConnection({ url: bouncer.url + query }, async (database) => {
        await database.createTables([Folder, Purse]);
        const { id } = await Purse.create({ name: 'shared' });
        await Promise.all(
          range(40, async (n) => {
            await Purse.create({ name: `purse ${n}`, folder: new Folder() });
            await transaction(async () =>
              (await Purse.findOrThrow(id, { lock: 'update' })).increment('balance'),
            );
            expect(await Purse.countBy({ name: `purse ${n}` })).to.equal(1);
          }),
        );
        expect([await Purse.sum('balance'), await Folder.count()]).to.deep.equal([40, 40]);
        await database.query('truncate folders cascade');
      });
      expect(await leftBehind()).to.eql([]);
    });
  }

  it('gives models the same values whatever another client has left in a session', async () => {
    await onConnection({ url: bouncer.url }, async (database) => {
      await database.createTables([Sample]);
      await expectSameValues(database);
      const onBoth = (text) => sqlOn(bouncer.url, text, text, text, text);
      await onBoth(
        "select set_config('extra_float_digits', '0', false) as a, set_config('bytea_output', 'escape', false) as b",
      );
      expect(await leftBehind()).to.include('extra_float_digits');
      await expectSameValues(database).finally(() => onBoth('reset all'));
    });
  });

  it("keeps each client's schema and time limit to itself", async () => {
    const inSchema = (schema, work) =>
      onConnection(
        { url: `${bouncer.url}?schema=${schema}&lock_timeout=10s`, statementTimeoutMs: 20_000 },
        work,
      );
    for (const schema of ['north', 'south'])
      await inSchema(schema, (database) => database.createTables([Wallet]));
    const write = (owner) =>
      inSchema(owner, async (database) => {
        await Promise.all(
          range(20, (n) => (n % 2 ? Wallet.create({ owner }) : transaction(() => Wallet.create({ owner })))),
        );
        expect(await database.query('show lock_timeout')).to.eql([{ lock_timeout: '10s' }]);
        const counts = 'select owner, count(*), current_setting(:name) as limit from wallets group by 1';
        expect(await database.query(counts, { name: 'statement_timeout' })).to.eql([
          { owner, count: 20, limit: '20s' },
        ]);
      });
    await Promise.all([write('north'), write('south')]);
    expect(await leftBehind()).to.eql([]);
  });

  it('ends a statement that runs too long, alone or in a transaction', () =>
    onConnection({ url: bouncer.url, statementTimeoutMs: 500 }, async (database) => {
      const slow = () => database.query('select pg_sleep(30)');
      for (const work of [slow, () => transaction(slow)])
        await failure(work, QueryError, 'statementTimeoutMs');
    }));

  it('runs what cannot be in a transaction, unless that would be in another schema', async () => {
    await onConnection({ url: bouncer.url, statementTimeoutMs: 20_000 }, (database) =>
      database.query('vacuum pg_am'),
    );
    await onConnection({ url: `${bouncer.url}?schema=west` }, (database) =>
      failure(database.query('vacuum pg_am'), UnsupportedError, 'Connect directly'),
    );
  });

  it('is left no setting and no lock by any command, and two migrators run each migration once', async () => {
    const rig = await Rig.start({ dialect: 'postgres', serverUrl: server.url });
    const direct = rig.url;
    rig.url = direct.replace(`:${server.port}/`, `:${bouncer.port}/`);
    await rig.setSchema({ Thing: { fields: {} } }).new('first');
    await rig.setSchema({ Thing: { fields: { n: { type: 'integer', default: 0 } } } }).new('second');
    const applied = await Promise.all(
      range(3, () => migrate({ url: rig.url, folder: rig.path('migrations') })),
    );
    expect(applied.flat().sort()).to.eql(['0001_first', '0002_second']);
    for (const [command, flags] of [
      ['status'],
      ['check'],
      ['down'],
      ['up', { sql: true }],
      ['up', { acceptEdits: true }],
      ['baseline'],
    ]) {
      await rig.migrate(command, flags);
      expect(await leftBehind(rig.url), command).to.eql([]);
    }
    rig.nextVersion();
    await rig.pull();
    expect(await leftBehind(rig.url)).to.eql([]);
    await sqlOn(rig.url, ...range(4, () => 'insert into things default values'));
  });

  it("never runs another client's statement", async () => {
    const [finder, deleter] = [await connect(bouncer.url), await connect(bouncer.url)];
    const using = (database, work) => scope(work, { database });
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
