import { dirname } from 'node:path';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { connect, ConnectionError, QueryError } from 'storm-orm';
import { hasOpenssl, makeCertificates } from '../servers/certificates.js';
import { mysql, mysqlFamily } from '../servers/mysql.js';
import { postgres } from '../servers/postgres.js';
import { eventually } from '../servers/process.js';
import { failure, onConnection, onEveryConnection } from '../support/helpers.js';

const PASSWORD = 'hunter2';

const HBA = [
  'local all all trust',
  'host all postgres 127.0.0.1/32 trust',
  'hostssl all carded 127.0.0.1/32 cert',
  'hostnossl all strict 127.0.0.1/32 reject',
  'hostssl all plain 127.0.0.1/32 reject',
  'host all old 127.0.0.1/32 password',
  'host all all 127.0.0.1/32 scram-sha-256',
].join('\n');

/** `ada` has a password, `strict` must use TLS, and `carded` must show a certificate. */
const KINDS = [
  {
    ...postgres,
    start: (files) =>
      postgres.start({
        files: { ...files, hba: HBA },
        settings: [
          'ssl=on',
          'ssl_cert_file=./cert',
          'ssl_key_file=./key',
          'ssl_ca_file=./ca',
          'hba_file=./hba',
        ],
      }),
    users: [
      ...['ada', 'strict', 'plain', 'old'].map((user) => `create user ${user} password '${PASSWORD}'`),
      'create user carded',
    ],
    setPassword: (password) => `alter user ada password '${password}'`,
    reload: 'select pg_reload_conf()',
    encrypted: async (database) =>
      (await database.query('select ssl from pg_stat_ssl where pid = pg_backend_pid()'))[0].ssl,
    socketUrl: (server) =>
      `postgres://postgres@/postgres?host=${dirname(server.data)}&port=${server.port}&sslmode=require`,
  },
  {
    ...mysqlFamily,
    start: (files) =>
      mysqlFamily.start({ files, flags: ['--ssl-cert=./cert', '--ssl-key=./key', '--ssl-ca=./ca'] }),
    users: [
      `create user ada identified by '${PASSWORD}'`,
      `create user strict identified by '${PASSWORD}' require ssl`,
      'create user carded require x509',
      'grant all on test.* to ada, strict, carded',
    ],
    setPassword: (password) => `alter user ada identified by '${password}'`,
    reload: mysql.installed ? 'alter instance reload tls' : 'flush ssl',
    encrypted: async (database) => (await database.query("show status like 'Ssl_cipher'"))[0].Value !== '',
    socketUrl: (server) => `mysql://root@localhost/test?socket=${dirname(server.data)}/socket`,
  },
];

for (const kind of KINDS) {
  describe(`Logging in on ${kind.name}`, () => {
    if (!kind.installed || !hasOpenssl)
      return it('skipped, since the server or openssl is not installed here');
    const isPostgres = kind.name === 'PostgreSQL';
    let server, certificates, ca, caFile;
    const urlOf = (query = '', user = `ada:${PASSWORD}`) =>
      `${server.url.replace(/\w+@/, `${user}@`)}?${query}`;

    async function encrypted(query, options = {}, user?) {
      const database = await connect({ url: urlOf(query, user), ...options });
      return kind.encrypted(database).finally(() => database.close());
    }

    async function refused(query, options, message, user?) {
      const error = await failure(encrypted(query, options, user), ConnectionError, message);
      expect(inspect(error, { depth: 9 })).to.not.include(PASSWORD);
    }

    /** Gives the server another certificate, and waits until `shows` finds it in use. */
    function withCertificate(name, shows) {
      before(async () => {
        const { cert, key } = certificates[name];
        server.write({ cert, key });
        await server.sql(kind.reload);
        await eventually(shows);
      });
    }

    before(async () => {
      certificates = makeCertificates();
      ({ cert: ca, certFile: caFile } = certificates.authority);
      // MySQL takes only a certificate whose authority it knows itself.
      server = await kind.start({
        ca: ca + certificates.stranger.cert,
        cert: certificates.right.cert,
        key: certificates.right.key,
      });
      await server.sql(...kind.users);
    });
    after(async () => {
      await server?.remove();
      certificates?.remove();
    });

    const checking = () => [
      ['', { ssl: { ca } }],
      ['sslmode=disable', { ssl: { ca: Buffer.from(ca) } }],
      ['sslmode=require', { ssl: { ca } }],
      [`sslmode=verify-full&sslrootcert=${caFile}`],
      [`ssl-mode=VERIFY_IDENTITY&ssl-ca=${caFile}`],
      [`sslaccept=strict&sslcert=${caFile}`],
      [`sslmode=require&sslcert=${caFile}`],
      ...['', 'ssl-mode=REQUIRED&', 'sslmode=prefer&'].map((mode) => [
        `${mode}ssl=${encodeURIComponent(JSON.stringify({ ca }))}`,
      ]),
    ];
    const checkingAuthority = () => [
      [`sslmode=verify-ca&sslrootcert=${caFile}`],
      [`ssl-mode=VERIFY_CA&ssl-ca=${caFile}`],
      [`sslmode=require&sslrootcert=${caFile}`],
      ['sslmode=verify-ca', { ssl: { ca } }],
    ];
    const ENCRYPTING = [
      ...['sslmode=require', 'ssl-mode=REQUIRED', 'sslMode=REQUIRED', 'sslmode=prefer', 'ssl-mode=PREFERRED'],
      ...[
        'useSSL=true',
        'sslaccept=accept_invalid_certs',
        'sslmode=no-verify',
        'ssl={"rejectUnauthorized":false}',
      ],
    ];

    describe('with the right certificate', () => {
      it('uses TLS at the first login with a password, wherever a key asks for it', async () => {
        for (const [query, options] of [
          ...checking(),
          ...checkingAuthority(),
          ...ENCRYPTING.map((query) => [query]),
        ])
          expect(await encrypted(query, options), query).to.equal(true);
      });

      it('does not use it where a key turns it off', async () => {
        for (const query of [
          'ssl=false',
          'ssl=0',
          'sslmode=disable',
          'ssl-mode=DISABLED',
          'useSSL=false&verifyServerCertificate=true',
        ])
          expect(await encrypted(query), query).to.equal(false);
        expect(await encrypted('', { ssl: false })).to.equal(false);
      });

      it(
        isPostgres ? 'uses it unasked on loopback only where the server insists' : 'uses it unasked',
        async () => {
          expect([await encrypted(''), await encrypted('', {}, `strict:${PASSWORD}`)]).to.eql([
            !isPostgres,
            true,
          ]);
          expect(await encrypted('sslmode=allow', {}, `strict:${PASSWORD}`)).to.equal(true);
        },
      );

      it("shows the client's own certificate", async () => {
        const { cert, key, certFile, keyFile } = certificates.client;
        expect(await encrypted('', { ssl: { ca, cert, key } }, 'carded')).to.equal(true);
        const query = `sslmode=verify-full&sslrootcert=${caFile}&sslcert=${certFile}&sslkey=${keyFile}`;
        expect(await encrypted(query, {}, 'carded')).to.equal(true);
        await refused('', { ssl: { ca } }, undefined, 'carded');
      });

      it('needs no TLS on a Unix socket', async () => {
        await onConnection({ url: kind.socketUrl(server) }, async (database) =>
          expect(await kind.encrypted(database)).to.equal(false),
        );
      });

      it('shows no wrong password either', () =>
        refused('', {}, /denied|authentication failed/, `ada:${PASSWORD}x`));

      it('refuses options that contradict the URL, or that are a mistake', async () => {
        await refused('sslmode=require', { ssl: false }, 'Remove one of the two');
        await refused('', { ssl: { ca: caFile } }, 'not its path');
        await refused('sslrootcert=/no/such/file', {}, '"sslrootcert"');
        await failure(encrypted('', { ssl: { cq: ca } }), QueryError, 'Did you mean "ca"?');
      });

      if (isPostgres) {
        it('goes on in the clear under prefer, for a user who may not use TLS', async () => {
          expect(await encrypted('sslmode=prefer', {}, `plain:${PASSWORD}`)).to.equal(false);
        });

        it('binds the login to the channel when that is required, or does not log in', async () => {
          expect(await encrypted('sslmode=require&channel_binding=require')).to.equal(true);
          for (const user of [`old:${PASSWORD}`, 'postgres'])
            await refused('channel_binding=require', {}, 'channel_binding', user);
        });

        it('says that a password is wanted, though TLS was wanted first', () =>
          refused('', {}, 'wants a password', 'strict'));

        it('lets PGSSLMODE weaken no key', async () => {
          process.env.PGSSLMODE = 'disable';
          await refused('sslaccept=strict', {}, 'unknown authority').finally(
            () => delete process.env.PGSSLMODE,
          );
        });

        it('takes the mode from PGSSLMODE', async () => {
          process.env.PGSSLMODE = 'require';
          expect(await encrypted('').finally(() => delete process.env.PGSSLMODE)).to.equal(true);
        });
      }

      if (kind.name === 'MySQL') {
        it('says how to log in for the first time without TLS, and that works', async () => {
          await server.sql('flush privileges');
          await refused('ssl=false', {}, 'allowPublicKeyRetrieval=true');
          expect(await encrypted('ssl=false&allowPublicKeyRetrieval=true')).to.equal(false);
          await server.sql('flush privileges');
          expect(await encrypted(`ssl=false&server-public-key-path=${server.data}/public_key.pem`)).to.equal(
            false,
          );
        });
      }
    });

    describe('with a password function', () => {
      afterEach(() => server.sql(kind.setPassword(PASSWORD)));

      it('gives each new connection the newest token', async () => {
        let [token, calls] = [PASSWORD, 0];
        const password = async () => (calls++, token);
        await onConnection({ url: urlOf('', 'ada:stale'), password }, async (database) => {
          await database.query('select 1');
          await server.sql(kind.setPassword((token = 'second')));
          await onEveryConnection(2, () => database.query('select 2'));
        });
        expect(calls).to.equal(2);
      });

      it('takes a string too, and says what is wrong with a function', async () => {
        await encrypted('', { password: PASSWORD }, 'ada');
        await refused(
          '',
          { password: () => Promise.reject(new Error('The vault is sealed.')) },
          'The vault is sealed.',
        );
        await refused('', { password: () => undefined }, 'must return a string');
        await refused('connect_timeout=0.05', { password: () => new Promise(() => {}) }, 'password function');
        await refused('', { password: 5 }, 'a string, or a function');
      });
    });

    describe('with a certificate for another host', () => {
      withCertificate('wrongHost', () => refused('', { ssl: { ca } }, 'another host'));

      it('is refused wherever the host is to be checked', async () => {
        for (const [query, options] of checking()) await refused(query, options, 'for another host');
      });

      it('is accepted where only the authority is', async () => {
        for (const [query, options] of checkingAuthority())
          expect(await encrypted(query, options), query).to.equal(true);
      });
    });

    describe('with a certificate for a name and not for its address', () => {
      const byName = () => connect({ url: urlOf().replace('127.0.0.1', 'localhost'), ssl: { ca } });
      withCertificate('localhostOnly', async () => (await byName()).close());

      it('is refused at the address', () => refused('', { ssl: { ca } }, 'for another host'));
    });

    describe('with a certificate from an unknown authority', () => {
      withCertificate('unknownAuthority', () => refused('', { ssl: { ca } }, 'unknown authority'));

      it('is refused wherever the authority is to be checked', async () => {
        const unaided = [
          ['ssl=true'],
          ['sslmode=verify-full'],
          ['sslaccept=strict'],
          ['', { ssl: true }],
          ['useSSL=true&verifyServerCertificate=true'],
        ];
        for (const [query, options] of [...checking(), ...checkingAuthority(), ...unaided])
          await refused(query, options, 'unknown authority');
      });

      it('is accepted where only encryption is asked for', async () => {
        for (const query of ENCRYPTING) expect(await encrypted(query), query).to.equal(true);
        expect(await encrypted('', { ssl: { rejectUnauthorized: false } })).to.equal(true);
      });
    });
  });
}
