import type { HostRole, ServerAddress } from './address.js';
import { portOf } from './hosts.js';
import { KeyValue } from './key-value.js';
import { each, harmless, tuning, type KeyReader, type KeyReaders } from './read-keys.js';
import { changesValues, passOn, SERVER_KEYS } from './server-keys.js';
import { raise, readAuthority, readMode } from './tls-keys.js';

/** libpq's words, and then JDBC's. */
const ROLES: Readonly<Record<string, HostRole>> = {
  any: 'any',
  'read-write': 'writable',
  primary: 'writable',
  'read-only': 'read-only',
  standby: 'read-only',
  'prefer-standby': 'prefer read-only',
  master: 'writable',
  secondary: 'read-only',
  preferSecondary: 'prefer read-only',
  preferPrimary: 'prefer writable',
};

/** As in SQL, a name keeps its case only in quotes. */
function schemaList({ text }: KeyValue): string[] {
  return (text.match(/"(?:[^"]|"")+"|[^\s,]+/g) ?? []).map((name) =>
    name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase(),
  );
}

/** `host` and `port` each take a list, and one port serves every host. */
function setHosts(
  address: ServerAddress,
  names?: readonly string[],
  ports?: readonly (number | undefined)[],
): void {
  const { hosts } = address;
  const allPorts = ports ?? hosts.map(({ port }) => port);
  address.hosts = Array.from(
    { length: Math.max(names?.length ?? hosts.length, ports?.length ?? 0) },
    (_, n) => ({
      name: names ? (names[n] ?? names[0]) : (hosts[n] ?? hosts[0])?.name,
      port: allPorts[allPorts.length === 1 ? 0 : n],
    }),
  );
}

/** Storm sets it itself, since a pooler would refuse it at login. */
function timeLimit(setting: string): KeyReader<ServerAddress> {
  return tuning((value, address) => {
    const ms = value.timeLimit(1);
    if (ms !== Infinity) address.settings = [...(address.settings ?? []), [setting, String(ms)]];
  });
}

const text = (value: KeyValue): string => value.text;

export const POSTGRES_KEYS: KeyReaders<ServerAddress> = {
  ...SERVER_KEYS,
  host: (value, address) => setHosts(address, value.text.split(',')),
  port: (value, address) => setHosts(address, undefined, value.text.split(',').map(portOf)),
  user: (value, address) => void (address.user = value.text),
  password: (value, address) => void (address.password = value.text),
  dbname: (value, address) => void (address.database = value.text),
  schema: (value, address) => void (address.schemas = [value.text]),
  ...each<ServerAddress>(
    'currentSchema search_path',
    (value, address) => void (address.schemas = schemaList(value)),
  ),
  ...each<ServerAddress>('target_session_attrs targetServerType', (value, address) => {
    address.role = value.oneOf(ROLES);
  }),
  statement_timeout: tuning((value, { options }) => {
    const ms = value.timeLimit(1);
    if (ms !== Infinity) options.statementTimeoutMs = ms;
  }),
  prepareThreshold: (value, { options }) => void (options.prepare = value.text !== '0'),
  channel_binding(value, { tls, driverOptions }) {
    const binding = value.oneOf({ disable: 'disable', prefer: 'prefer', require: 'require' });
    driverOptions['channelBinding'] = binding;
    if (binding === 'require') raise(tls, 'demanded', 'require');
  },
  sslnegotiation(value, { tls, driverOptions }) {
    driverOptions['sslnegotiation'] = value.oneOf({ postgres: 'postgres', direct: 'direct' });
    if (driverOptions['sslnegotiation'] !== 'direct') return;
    raise(tls, 'demanded', 'require');
    raise(tls, 'byDefault', 'verify-full');
  },
  require_auth: (value) =>
    value.refuse(
      'limits how the password is sent, which Storm cannot do. Use channel_binding=require, or sslmode=verify-full.',
    ),
  gssencmode: (value) => void value.oneOf({ disable: true, prefer: true }),
  application_name: passOn('application_name', text),
  fallback_application_name: passOn('fallback_application_name', text),
  options: passOn('options', text),
  lock_timeout: timeLimit('lock_timeout'),
  idle_in_transaction_session_timeout: timeLimit('idle_in_transaction_session_timeout'),
  replication: passOn('replication', text),
  binary: changesValues(true, 'would have values sent in a form that pg misreads'),
  ...each('keepalives keepalives_idle keepalives_interval keepalives_count tcpKeepAlive', harmless),
};

/** libpq's variables fill in what the URL leaves out. pg reads those for the host, the user and the password itself. */
export function readPostgresEnvironment(address: ServerAddress): void {
  const { tls } = address;
  const { PGSSLMODE, PGSSLROOTCERT } = process.env;
  const urlIsSilent = !tls.demanded && !tls.checks && !tls.byDefault && !tls.off;
  if (PGSSLMODE && urlIsSilent) readMode(new KeyValue('PGSSLMODE', PGSSLMODE), address);
  if (PGSSLROOTCERT && tls.demanded && !tls.material.ca)
    readAuthority(new KeyValue('PGSSLROOTCERT', PGSSLROOTCERT), address);
}
