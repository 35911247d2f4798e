import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { expect } from 'chai';
import { Collection, connect, scope, transaction, TransactionError } from 'storm-orm';
import { migrate } from 'storm-orm/migrate';
import { Sample } from '../generated/index.js';
import { galera } from '../servers/galera.js';
import { eventually, sqlOn } from '../servers/process.js';
import { failure, onConnection, pluck, range } from '../support/helpers.js';
import { Project } from '../support/project.js';
import { FULL, startScript } from './scripts.js';
import { expectBooksToBalance, openPurses, transferThrough, TRANSFERS } from './transfers.js';

describe('A Galera cluster of three nodes', function () {
  if (!FULL) return it('skipped, since only npm run test:faults starts one');
  if (!galera.installed) return it('skipped, since galera-4 or rsync is not installed here');
  this.timeout(900_000);
  let cluster, databases;
  const onNode = (n, work) => scope(work, { database: databases[n] });

  before(async () => {
    cluster = await galera.start();
    databases = await Promise.all(cluster.nodes.map(({ url }) => connect(url)));
    await databases[0].createTables([Sample]);
  });
  after(async () => {
    await Promise.all(databases?.map((database) => database.close()) ?? []);
    await cluster?.remove();
  });

  it('shows on every node what another has just committed', async () => {
    for (let n = 0; n < 150; n++) {
      const { id } = await onNode(n % 3, () => Sample.create({ whole: n }));
      expect(await onNode((n + 1) % 3, () => Sample.updateBy({ id }, { label: 'seen' }))).to.equal(1);
      expect(await onNode((n + 2) % 3, () => Sample.find(id))).to.include({ whole: n, label: 'seen' });
    }
  });

  it('gives models that are inserted together, on all nodes at once, the ids that were stored', async () => {
    const groups = range(
      30,
      (group) => new Collection(range(20, (n) => new Sample({ whole: 1000 * group + n }))),
    );
    await Promise.all(groups.map((group, n) => onNode(n % 3, () => group.save())));
    const stored = new Map(
      (await databases[0].query('select id, whole from samples')).map(({ id, whole }) => [id, whole]),
    );
    for (const group of groups) expect(group.map(({ id }) => stored.get(id))).to.eql(group.collect('whole'));
    expect(groups[0].collect('id')[1] - groups[0].collect('id')[0]).to.equal(3);
  });

  it('makes a conflict at COMMIT retryable', async () => {
    const { id } = await onNode(0, () => Sample.create({ whole: 0 }));
    const add = async () => (await Sample.find(id, { lock: 'update' })).increment('whole');
    // Bound here, so that it does not join the transaction that calls it.
    const addElsewhere = AsyncResource.bind(() =>
      cluster.nodes[1].sql(`update samples set whole = whole + 10 where id = ${id}`),
    );
    let runs = 0;
    const losing = (options) =>
      onNode(0, () =>
        transaction(async () => {
          await add();
          if (++runs <= 2) await addElsewhere();
        }, options),
      );
    expect((await failure(losing(), TransactionError)).retryable).to.equal(true);
    await losing({ retries: 1 });
    expect([runs, (await onNode(2, () => Sample.find(id))).whole]).to.eql([3, 21]);
  });

  describe('under migrators on different nodes', () => {
    let number = 0;
    /** Each migration makes a table, and writes a row of it after `pause`. */
    async function migrations(count, pause) {
      const name = `app${++number}`;
      await cluster.nodes[0].sql(`create database ${name}`);
      const project = new Project();
      for (const n of range(count)) {
        project.write({
          [`migrations/000${n}_m.ts`]: `export default { format: 1, follows: ${n === 1 ? null : `'000${n - 1}_m'`}, down: [], up: [
            { do: 'createTable', table: 't${n}', primary: ['id'], autoId: true, columns: { id: { type: 'integer' } } },
            async (db) => { await db.insertInto('t${n}').values({}).execute(); await (${pause}); },
          ] };`,
        });
      }
      const urls = cluster.nodes.map(({ url }) => url.replace(/test$/, name));
      for (const url of urls) await eventually(() => sqlOn(url, 'select 1'));
      const expectEachOnce = async () => {
        for (const n of range(count)) expect(await sqlOn(urls[2], `select id from t${n}`)).to.have.length(1);
        expect((await sqlOn(urls[2], 'show tables')).flatMap(Object.values)).to.eql([
          'storm_migrations',
          ...range(count, (n) => `t${n}`),
        ]);
      };
      return { folder: project.path('migrations'), urls, expectEachOnce };
    }
    const sleeping = (ms) => `new Promise((resolve) => setTimeout(resolve, ${ms}))`;

    it('runs each migration once, and leaves no lock', async () => {
      for (let round = 0; round < 5; round++) {
        const { folder, urls, expectEachOnce } = await migrations(3, sleeping(100));
        expect((await Promise.all(urls.map((url) => migrate({ url, folder })))).flat()).to.eql([
          '0001_m',
          '0002_m',
          '0003_m',
        ]);
        await expectEachOnce();
      }
    });

    it('waits for one whose step is long', async () => {
      const { folder, urls, expectEachOnce } = await migrations(1, sleeping(22_000));
      expect((await Promise.all(urls.map((url) => migrate({ url, folder })))).flat()).to.eql(['0001_m']);
      await expectEachOnce();
    });

    for (const [what, signal] of [
      ['was killed', 'SIGKILL'],
      ['has stalled, which then changes nothing', 'SIGSTOP'],
    ]) {
      it(`takes over from one that ${what}`, async () => {
        const { folder, urls, expectEachOnce } = await migrations(
          1,
          `process.env.SIGNAL && process.kill(process.pid, process.env.SIGNAL)`,
        );
        const child = startScript('migrate', [urls[0], folder], { env: { SIGNAL: signal } });
        const ended = once(child, 'close');
        await eventually(() => sqlOn(urls[1], 'select * from t1'));
        expect(await migrate({ url: urls[1], folder }).finally(() => child.kill('SIGCONT'))).to.eql([
          '0001_m',
        ]);
        expect((await ended)[0]).to.not.equal(0);
        await expectEachOnce();
        expect(await pluck(sqlOn(urls[0], 'select state from storm_migrations'), 'state')).to.eql([
          'applied',
        ]);
      });
    }
  });

  // Last, since it kills a node.
  describe('that loses a node', () => {
    it(`loses none of ${TRANSFERS} transfers that were reported done`, async () => {
      await openPurses(cluster.url);
      // Two pools that prefer different nodes, so that their writes conflict.
      const [first, second, third] = cluster.nodes.map(({ port }) => `127.0.0.1:${port}`);
      const urls = [cluster.url, `mysql://root@${third},${first},${second}/test`];
      const { done, failed } = await transferThrough(urls, () => cluster.nodes[0].stop());
      expect(failed).to.be.above(0);
      for (const { url } of cluster.nodes.slice(1)) await expectBooksToBalance(url, done);
      await onConnection({ url: cluster.url }, () => Sample.create({}));
    });
  });
});
