import type { ConnectionOptions } from 'node:tls';
import type Pg from 'pg';
import type { DriverError } from '../../../../dialects/dialect.js';
import type { ServerAddress } from '../../../../urls/address.js';
import { requiresTls, verifiesAuthority, type Tls, type TlsMode } from '../../../../urls/tls.js';
import type { Driver, DriverOptions } from '../../driver.js';
import { loadDriver } from '../load-driver.js';
import type { Attempt } from '../server/connector.js';
import { serverDriver } from '../server/server-driver.js';
import { PostgresConnection, type Shared } from './connection.js';
import { pipelineClass } from './pipeline.js';
import { rawTypes } from './raw-types.js';

const IDLE_MS = 10_000;
const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|::1)$/;

export async function openPostgres(address: ServerAddress, options: DriverOptions): Promise<Driver> {
  const pg = await loadDriver<typeof Pg>('pg', 'PostgreSQL');
  const { user, database, driverOptions } = address;
  const shared: Shared = {
    Pipeline: pipelineClass(pg),
    options,
    address,
    allowed: options.prepare,
    generation: 0,
  };
  const types = rawTypes(pg);

  async function logIn(
    { host, password, tls, newSocket }: Attempt,
    secure: boolean,
  ): Promise<PostgresConnection> {
    const socket = newSocket();
    const binding = driverOptions['channelBinding'];
    const config = {
      ...driverOptions,
      host: host.name,
      port: host.port,
      user,
      password,
      database,
      types,
      stream: () => socket,
      ssl: secure && tlsOptions(tls),
      enableChannelBinding: secure && binding !== undefined && binding !== 'disable',
    };
    const client = new pg.Client(config);
    const connection = new PostgresConnection(socket, client, shared);
    try {
      await (binding === 'require' ? connectWithChannelBinding(client) : client.connect());
      await connection.setUp();
    } catch (error) {
      socket.destroy();
      throw error;
    }
    return connection;
  }

  async function openHost(attempt: Attempt): Promise<PostgresConnection> {
    const mode = modeFor(attempt);
    const secure = mode !== 'disable' && mode !== 'allow';
    try {
      return await logIn(attempt, secure);
    } catch (error) {
      if (mode === 'disable' || requiresTls(mode) || !isAboutTls(error as DriverError)) throw error;
      // A server's reason for refusing a login in the clear says more than that it has no TLS.
      return logIn(attempt, !secure).catch((second: DriverError) => {
        throw second.message.includes('does not support SSL') ? error : second;
      });
    }
  }

  return serverDriver(address, options, { openHost, idleMs: IDLE_MS });
}

/** As in libpq, the default is `prefer`, and a Unix socket has no TLS. On loopback it would cost time and guard nothing. */
function modeFor({ host, tls }: Attempt): TlsMode {
  const name = host.name ?? process.env['PGHOST'] ?? 'localhost';
  if (name.startsWith('/')) return 'disable';
  return tls.mode ?? (LOOPBACK.test(name) ? 'allow' : 'prefer');
}

function tlsOptions({ mode, material }: Tls): ConnectionOptions {
  return {
    ...(material as ConnectionOptions),
    rejectUnauthorized: verifiesAuthority(mode),
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
  };
}

/** Whether the other of TLS and no TLS might succeed. 28000 is pg_hba.conf's refusal. */
function isAboutTls({ code = '', message }: DriverError): boolean {
  return code === '28000' || /SSL|TLS/.test(`${code} ${message}`) || code === 'EPROTO';
}

/** pg would fall back to a login that whoever holds the TLS connection can pass on, or to none. */
function connectWithChannelBinding(client: Pg.Client): Promise<unknown> {
  const { connection } = client;
  return new Promise((resolve, reject) => {
    let proven = false;
    const refuse = (): void => {
      connection.stream.destroy();
      reject(
        new Error(
          'channel_binding=require was asked for, and the server does not log this user in with SCRAM over TLS',
        ),
      );
    };
    connection
      .on(
        'authenticationSASL',
        ({ mechanisms }: { mechanisms: string[] }) => mechanisms.includes('SCRAM-SHA-256-PLUS') || refuse(),
      )
      .on('authenticationCleartextPassword', refuse)
      .on('authenticationMD5Password', refuse)
      .on('authenticationSASLFinal', () => (proven = true))
      .on('authenticationOk', () => proven || refuse());
    client.connect().then(resolve, reject);
  });
}
