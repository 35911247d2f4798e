import { expect } from 'chai';
import { connect, scope, transaction } from 'storm-orm';
import { Folder, Purse } from '../generated/index.js';
import { mariadb } from '../servers/mysql.js';
import { postgres } from '../servers/postgres.js';
import { eventually } from '../servers/process.js';

describe('A PostgreSQL streaming replica', () => {
  if (!postgres.installed) return it('skipped, since the server is not installed here');
  let primary, replica, database, last;
  const request = (work) => scope(work, { database });
  const served = async (work) => {
    await request(work);
    return last.includes(`:${replica.port}`) ? 'replica' : 'primary';
  };
  const onReplica = async (text) => {
    const direct = await connect(replica.url);
    return direct.query(text).finally(() => direct.close());
  };

  before(async () => {
    primary = await postgres.start();
    const setup = await connect(primary.url);
    await setup.createTables([Folder, Purse]);
    await setup.query(
      "create function bump() returns void language sql as 'insert into folders default values'",
    );
    await setup.close();
    replica = await postgres.start({ primary });
    database = await connect({
      url: primary.url,
      replicas: [replica.url],
      onQuery: (event) => (last = event.database),
    });
  });
  after(async () => {
    await database?.close();
    await replica?.remove();
    await primary?.remove();
  });

  it('takes the reads, and leaves writes, transactions and locks to the primary', async () => {
    for (const read of [
      () => Purse.find(1),
      () => Purse.count(),
      () => Purse.stream().next(),
      () => database.search('purses').getRows(),
    ])
      expect(await served(read)).to.equal('replica');
    for (const work of [
      () => Purse.create({}),
      () => transaction(() => Purse.count()),
      () => transaction(() => Purse.find(1, { lock: 'update' })),
      () => database.query('select * from purses for update'),
      () => database.query('select bump()'),
    ])
      expect(await served(work)).to.equal('primary');
  });

  it('lets a scope read its own writes while replay is paused', async () => {
    await onReplica('select pg_wal_replay_pause()');
    await eventually(async () =>
      expect(await onReplica('select pg_get_wal_replay_pause_state() as state')).to.deep.equal([
        { state: 'paused' },
      ]),
    );
    const purse = await request(async () => {
      const made = await transaction(() => Purse.create({ name: 'own' }));
      expect([
        await Purse.countBy({ name: 'own' }),
        await scope(() => Purse.countBy({ name: 'own' })),
      ]).to.deep.equal([1, 1]);
      return made;
    });
    expect(await request(() => Purse.countBy({ name: 'own' }))).to.equal(0);
    expect((await purse.reload()).name).to.equal('own');
    expect((await request(() => Purse.upsert({ name: 'own' }, { on: 'name' }))).id).to.equal(purse.id);
    await onReplica('select pg_wal_replay_resume()');
    await eventually(async () => expect(await request(() => Purse.countBy({ name: 'own' }))).to.equal(1));
  });

  it('is passed over while it is stopped, and taken back when it returns', async () => {
    await replica.stop();
    for (let n = 0; n < 5; n++) expect(await served(() => Purse.count())).to.equal('primary');
    await replica.start();
    await eventually(async () => expect(await served(() => Purse.count())).to.equal('replica'));
  });
});

describe('A MariaDB replica', () => {
  if (!mariadb.installed) return it('skipped, since the server is not installed here');
  let primary, replica, direct;

  before(async () => {
    [primary, replica] = await Promise.all([
      mariadb.start({ flags: ['--server-id=1', '--log-bin=log'] }),
      mariadb.start({ flags: ['--server-id=2'] }),
    ]);
    direct = await connect(replica.url);
    await direct.query(
      `change master to master_host = '127.0.0.1', master_port = ${primary.port}, master_user = 'root'`,
    );
    await direct.query('start slave');
  });
  after(async () => {
    await direct?.close();
    await replica?.remove();
    await primary?.remove();
  });

  it('takes the reads, but for those of a scope that has written, and is passed over when it stops', async () => {
    const database = await connect({ url: primary.url, replicas: [replica.url] });
    const count = () => scope(() => Purse.count(), { database });
    try {
      await database.createTables([Folder, Purse]);
      await eventually(async () => expect(await count()).to.equal(0));
      await direct.query('stop slave');
      await scope(
        async () => {
          await Purse.create({});
          expect(await Purse.count()).to.equal(1);
        },
        { database },
      );
      expect(await count()).to.equal(0);
      await replica.stop();
      expect(await count()).to.equal(1);
    } finally {
      await database.close();
    }
  });
});
