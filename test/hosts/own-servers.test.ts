import { once } from 'node:events';
import { connect as connectSocket, createServer } from 'node:net';
import { expect } from 'chai';
import { connect, ConnectionError, QueryError } from 'storm-orm';
import { Sample, Wallet } from '../generated/index.js';
import { mysql, mysqlFamily } from '../servers/mysql.js';
import { postgres } from '../servers/postgres.js';
import { eventually, freePort } from '../servers/process.js';
import { failure, onConnection, onEveryConnection, pluck, range } from '../support/helpers.js';
import { checkMysqlSettings } from './mysql-settings.js';

// What needs servers with no TLS, which the tests may make read-only and reconfigure.

const KINDS = [
  {
    ...postgres,
    async setReadOnly(server, on) {
      await server.sql(`alter system set default_transaction_read_only = ${on}`, 'select pg_reload_conf()');
      await eventually(async () =>
        expect(await server.sql('show transaction_read_only')).to.eql([
          { transaction_read_only: on ? 'on' : 'off' },
        ]),
      );
    },
    user: 'postgres',
    users: [],
    port: 'select inet_server_port() as port',
  },
  {
    ...mysqlFamily,
    start: () => mysqlFamily.start({ flags: mysql.installed ? ['--tls-version='] : [] }),
    setReadOnly: (server, on) => server.sql(`set global read_only = ${on}`),
    // Root may write to a read-only server.
    user: 'app',
    users: ['create user app', 'grant all on test.* to app'],
    port: 'select @@port as port',
  },
];

/** Listens on a free port, and gives each client to `serve`. */
async function listener(serve) {
  const sockets = [];
  const server = createServer((socket) =>
    serve(
      socket.on('error', () => {}),
      sockets.push(socket),
    ),
  ).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    port: server.address().port,
    close: () => (sockets.forEach((socket) => socket.destroy()), server.close()),
  };
}

for (const kind of KINDS) {
  describe(`Two servers on ${kind.name}`, () => {
    if (!kind.installed) return it('skipped, since the server is not installed here');
    let first, second;
    const urlOf = (...hosts) =>
      first.url.replace(
        /\w+@[^/]+/,
        `${kind.user}@${hosts.map(({ port }) => `127.0.0.1:${port}`).join(',')}`,
      );
    async function portBehind(url) {
      const database = await connect(url);
      return Number((await database.query(kind.port).finally(() => database.close()))[0].port);
    }

    before(async () => {
      [first, second] = await Promise.all([kind.start(), kind.start()]);
      for (const server of [first, second]) {
        await server.sql(...kind.users);
        await onConnection({ url: server.url }, (database) => database.createTables([Wallet, Sample]));
      }
    });
    afterEach(async () => {
      for (const server of [first, second]) {
        await kind.setReadOnly(server, false);
        await server.sql('delete from wallets', 'delete from samples');
      }
    });
    after(() => Promise.all([first?.remove(), second?.remove()]));

    describe('with no TLS', () => {
      it('are used in the clear where the URL allows that', async () => {
        for (const query of ['', 'ssl=false', 'sslmode=prefer', 'sslmode=allow', 'ssl-mode=PREFERRED'])
          expect(await portBehind(`${urlOf(first)}?${query}`)).to.equal(first.port);
      });

      it('get neither the user nor the password where the URL asks for TLS', async () => {
        let sent = '';
        const relay = await listener((socket) => {
          const onward = connectSocket(first.port, '127.0.0.1').on('error', () => {});
          socket
            .on('data', (bytes) => (sent += bytes.toString('latin1')))
            .on('close', () => onward.destroy());
          socket.pipe(onward).pipe(socket);
        });
        const url = urlOf(relay).replace(/\w+@/, 'lovelace:hunter2@');
        try {
          for (const query of [
            'ssl-mode=REQUIRED',
            'sslmode=require',
            'sslaccept=strict',
            'sslaccept=accept_invalid_certs',
            'useSSL=true',
            'ssl=true&sslmode=prefer',
            'tls=true',
            'requireSSL=true',
          ])
            await failure(connect(`${url}?${query}`), ConnectionError, 'does not offer TLS');
          await failure(connect({ url, ssl: true }), ConnectionError, 'does not offer TLS');
          expect(sent).to.not.include('lovelace');
          await failure(connect(url), ConnectionError);
          expect(sent).to.include('lovelace');
        } finally {
          relay.close();
        }
      });
    });

    describe('in a list of hosts', () => {
      it('are tried in order, past one that is down, one that is silent and one that is read-only', async () => {
        const [down, silent] = [{ port: await freePort() }, await listener(() => {})];
        try {
          expect([await portBehind(urlOf(first, second)), await portBehind(urlOf(second, first))]).to.eql([
            first.port,
            second.port,
          ]);
          await kind.setReadOnly(first, true);
          expect(await portBehind(`${urlOf(down, silent, first, second)}?connect_timeout=2`)).to.equal(
            second.port,
          );
        } finally {
          silent.close();
        }
      });

      it('are each named with their reason when none will do', async () => {
        const down = { port: await freePort() };
        await kind.setReadOnly(first, true);
        const { message } = await failure(connect(urlOf(down, first)), ConnectionError);
        expect(message).to.match(
          new RegExp(`:${down.port}: .*ECONNREFUSED.*\n.*:${first.port}: it is read-only`),
        );
        expect(await portBehind(urlOf(first))).to.equal(first.port);
      });

      it('hand over after one failed write, when the first turns read-only, and do not hand back', async () => {
        await onConnection({ url: urlOf(first, second) }, async () => {
          await onEveryConnection(5, () => Wallet.create({ owner: 'before' }));
          await kind.setReadOnly(first, true);
          await failure(Wallet.create({ owner: 'refused' }), QueryError, 'Nothing was written');
          await Wallet.create({ owner: 'after' });
          await kind.setReadOnly(first, false);
          await onEveryConnection(5, () => Wallet.create({ owner: 'after' }));
        });
        const owners = (server) => pluck(server.sql('select owner from wallets'), 'owner');
        expect([await owners(first), await owners(second)]).to.eql([
          range(5, () => 'before'),
          range(6, () => 'after'),
        ]);
      });

      if (kind.name === 'PostgreSQL') {
        it("are chosen by libpq's and JDBC's keys", async () => {
          await kind.setReadOnly(first, true);
          const chosen = (query, ...hosts) => portBehind(`${urlOf(...hosts)}?${query}`);
          expect(await chosen('target_session_attrs=any', first, second)).to.equal(first.port);
          expect(await chosen('target_session_attrs=read-only', second, first)).to.equal(first.port);
          expect(await chosen('targetServerType=preferSecondary', second)).to.equal(second.port);
          expect(await chosen(`host=127.0.0.1,127.0.0.1&port=${first.port},${second.port}`, first)).to.equal(
            second.port,
          );
          await failure(chosen('target_session_attrs=read-write', first), ConnectionError, 'read-only');
        });
      }
    });

    if (kind.name === 'PostgreSQL') {
      it('give models the same values after their configuration is reloaded', async () => {
        await onConnection({ url: first.url, pool: { max: 1 } }, async () => {
          await Sample.create({ ratio: 0.1 + 0.2 });
          await first.sql('alter system set extra_float_digits = 0', 'select pg_reload_conf()');
          await eventually(async () =>
            expect(await first.sql('show extra_float_digits')).to.eql([{ extra_float_digits: '0' }]),
          );
          expect(await Sample.max('ratio')).to.equal(0.1 + 0.2);
        });
      });
    } else checkMysqlSettings(() => first, kind.name);
  });
}
