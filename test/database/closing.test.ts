import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { connect, ConnectionError, scope, transaction, TransactionError } from 'storm-orm';
import { Wallet } from '../generated/index.js';
import { onEngines, onServers, onSqlEngines } from '../support/engines.js';
import { failure, gate, onConnection, range } from '../support/helpers.js';

onSqlEngines('close()', (engine) => {
  it('lets running and waiting work end', async () => {
    const database = await connect({ url: engine.url, pool: { max: 1 } });
    const begun = gate();
    const work = () =>
      Wallet.create({})
        .then(begun.open)
        .then(() => sleep(20))
        .then(() => Wallet.create({}));
    const running = scope(() => Promise.all(range(2, () => transaction(work))), { database });
    await begun.opened;
    await Promise.all([database.close(), running]);
    expect(await Wallet.count()).to.equal(4);
  });

  it('refuses to wait for the transaction that it is in', () =>
    onConnection({ url: engine.url }, (database) =>
      failure(
        transaction(() => Wallet.count().then(() => database.close())),
        TransactionError,
        'afterwards',
      ),
    ));
});

describe('A default database that is closing', () => {
  it('keeps the transactions that began on it', async () => {
    const first = await connect('sqlite::memory:');
    await first.createTables([Wallet]);
    const [begun, closing] = [gate(), gate()];
    const running = transaction(() =>
      Wallet.create({})
        .then(begun.open)
        .then(() => closing.opened)
        .then(() => Wallet.count()),
    );
    await begun.opened;
    const closed = first.close();
    closing.open();
    expect(await running).to.equal(1);
    await closed;
  });
});

onEngines(
  (engine) => engine.server && engine.dialect === 'mysql',
  'A statement that commits by itself, and says nothing of it',
  (engine) => {
    for (const text of ['analyze table wallets', 'create table wallets (id int)']) {
      it(`ends its transaction with an error: ${text}`, async () => {
        const work = () =>
          Wallet.create({})
            .then(() => engine.database.query(text).catch(() => {}))
            .then(() => Wallet.create({}));
        await failure(transaction(work), TransactionError, 'cannot go on');
        expect(await Wallet.count()).to.equal(1);
      });
    }

    it('shows no password of a URL that has no host', async () => {
      expect(
        inspect(
          await failure(connect('mysql://nobody:secret@/none?socketPath=/no/such.sock'), ConnectionError),
        ),
      ).to.not.include('secret');
    });
  },
);

onServers('With a replica', (engine) => {
  /** The primary itself, behind a relay that can fall silent. */
  async function withReplica(work) {
    const { hostname, port } = new URL(engine.url);
    const sockets = [];
    const relay = createServer((client) => {
      const server = dial(Number(port), hostname);
      for (const socket of [client, server]) sockets.push(socket.on('error', () => {}));
      client.pipe(server).pipe(client);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const replica = Object.assign(new URL(engine.url), { host: `127.0.0.1:${relay.address().port}` });
    try {
      const options = { url: engine.url, replicas: [replica.href], statementTimeoutMs: 500 };
      const sent = await onConnection(options, () =>
        work(() => sockets.forEach((socket) => socket.unpipe().resume())),
      );
      return sent
        .filter(({ sql }) => sql.startsWith('select'))
        .map(({ database }) => (database.includes(replica.host) ? 'replica' : 'primary'));
    } finally {
      for (const socket of sockets) socket.destroy();
      relay.close();
    }
  }
  beforeEach(() => Wallet.insertAll([{}]));

  it('a scope that has reloaded keeps to the primary', async () => {
    const places = await withReplica(async () =>
      (await Wallet.find(1)).reload().then(() => Wallet.findAll()),
    );
    expect(places).to.eql(['replica', 'primary', 'primary']);
  });

  it('a read that it leaves unanswered goes to the primary', async () => {
    const places = await withReplica((silence) =>
      Wallet.count()
        .then(silence)
        .then(() => Wallet.count()),
    );
    expect(places).to.eql(['replica', 'replica', 'primary']);
  });
});
