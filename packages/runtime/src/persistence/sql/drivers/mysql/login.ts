import { once } from 'node:events';
import type { Socket } from 'node:net';
import { checkServerIdentity, type TLSSocket } from 'node:tls';
import type Mysql from 'mysql2';
import type { DriverError } from '../../../../dialects/dialect.js';
import { isSocket, type Host } from '../../../../urls/address.js';
import { requiresTls, verifiesAuthority, type Tls } from '../../../../urls/tls.js';
import type { Attempt } from '../server/connector.js';

const CLIENT_SSL = 0x0800;
const HEADER = 4;

export interface Login {
  readonly socket: Socket;
  readonly connection: Mysql.Connection;
}

/** Logs in, with TLS where it is asked for, or where the server offers it, as MySQL's own client does. */
export async function logIn(
  mysql: typeof Mysql,
  config: Mysql.ConnectionOptions,
  attempt: Attempt,
): Promise<Login> {
  const { mode = isSocket(attempt.host) ? 'disable' : 'prefer' } = attempt.tls;
  const required = requiresTls(mode);
  try {
    return await handshake(mysql, config, attempt, (offered) => required || (offered && mode !== 'disable'));
  } catch (error) {
    // An old server may offer only versions of TLS that Node no longer speaks.
    if (required || (error as DriverError).code !== 'HANDSHAKE_SSL_ERROR') throw error;
    return handshake(mysql, config, attempt, () => false);
  }
}

async function handshake(
  mysql: typeof Mysql,
  config: Mysql.ConnectionOptions,
  { host, password, tls, newSocket }: Attempt,
  usesTls: (offered: boolean) => boolean,
): Promise<Login> {
  const socket = newSocket();
  const { name = 'localhost', port = 3306 } = host;
  socket.connect(isSocket(host) ? { path: name } : { host: name, port });
  const secure = usesTls(offersTls(await peekAtGreeting(socket)));
  const connection = mysql.createConnection({
    ...config,
    ...(isSocket(host) ? { socketPath: name } : { host: name, port }),
    ...(password !== undefined && { password }),
    ...(secure && { ssl: sslOptions(mysql, tls) }),
    stream: socket,
    connectTimeout: 0,
  });
  if (tls.mode === 'verify-full') checkHostAfterTls(connection, host);
  connection.on('error', () => {});
  socket.resume();
  try {
    await new Promise<void>((resolve, reject) =>
      connection.connect((error) => (error ? reject(error) : resolve())),
    );
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return { socket, connection };
}

/** Trying TLS and then starting again would count towards the server's max_connect_errors. */
async function peekAtGreeting(socket: Socket): Promise<Buffer> {
  const closed = once(socket, 'close').then(() =>
    Promise.reject(new Error('the server closed the connection')),
  );
  closed.catch(() => {});
  let greeting = Buffer.alloc(0);
  while (greeting.length < HEADER || greeting.length < HEADER + Math.min(greeting.readUIntLE(0, 3), 1024)) {
    const chunk = socket.read() as Buffer | null;
    if (chunk) greeting = Buffer.concat([greeting, chunk]);
    else await Promise.race([once(socket, 'readable'), closed]);
  }
  socket.unshift(greeting);
  return greeting;
}

/** The flags follow the server's version, the connection's id, 8 random bytes and a filler. */
function offersTls(greeting: Buffer): boolean {
  const flags = greeting.indexOf(0, HEADER + 1) + 1 + 4 + 8 + 1;
  return (
    greeting[HEADER] === 10 &&
    flags + 2 <= greeting.length &&
    (greeting.readUInt16LE(flags) & CLIENT_SSL) !== 0
  );
}

function sslOptions(mysql: typeof Mysql, { mode, material, profile }: Tls): Mysql.SslOptions {
  const { ConnectionConfig } = mysql as unknown as {
    ConnectionConfig: { getSSLProfile(name: string): object };
  };
  return {
    ...(profile && ConnectionConfig.getSSLProfile(profile)),
    ...(material as Mysql.SslOptions),
    rejectUnauthorized: verifiesAuthority(mode),
  };
}

/** mysql2's own check takes an IP address for "localhost". This one runs before the password is sent. */
function checkHostAfterTls(connection: Mysql.Connection, { name = 'localhost' }: Host): void {
  type Done = (error?: Error) => void;
  const internals = connection as unknown as { stream: TLSSocket; startTLS(done: Done): void };
  const startTls = internals.startTLS.bind(internals);
  internals.startTLS = (done): void =>
    startTls((error) => done(error ?? checkServerIdentity(name, internals.stream.getPeerCertificate())));
}
