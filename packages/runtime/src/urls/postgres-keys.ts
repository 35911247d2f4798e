import type { HostRole, ServerAddress } from './address.js';
import { portOf } from './hosts.js';
import { KeyValue } from './key-value.js';
import { each, harmless, type KeyReaders } from './read-keys.js';
import { changesValues, passOn, SERVER_KEYS } from './server-keys.js';
import { insist, TLS_KEYS } from './tls-keys.js';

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
  statement_timeout: (value, { options }) =>
    void (value.count() > 0 && (options.statementTimeoutMs = value.count())),
  prepareThreshold: (value, { options }) => void (options.prepare = value.text !== '0'),
  channel_binding(value, { tls, driverOptions }) {
    const binding = value.oneOf({ disable: 'disable', prefer: 'prefer', require: 'require' });
    driverOptions['channelBinding'] = binding;
    if (binding === 'require') insist(tls, 'require');
  },
  sslnegotiation(value, { tls, driverOptions }) {
    driverOptions['sslnegotiation'] = value.oneOf({ postgres: 'postgres', direct: 'direct' });
    if (driverOptions['sslnegotiation'] === 'direct')
      Object.assign(tls, { implied: 'verify-full', atLeast: tls.atLeast ?? 'require' });
  },
  gssencmode: (value) => void value.oneOf({ disable: true, prefer: true }),
  application_name: passOn('application_name', text),
  fallback_application_name: passOn('fallback_application_name', text),
  options: passOn('options', text),
  lock_timeout: passOn('lock_timeout', text),
  idle_in_transaction_session_timeout: passOn('idle_in_transaction_session_timeout', text),
  replication: passOn('replication', text),
  binary: changesValues(true, 'would have values sent in a form that pg misreads'),
  ...each('keepalives keepalives_idle keepalives_interval keepalives_count tcpKeepAlive', harmless),
};

/** libpq's variables fill in what the URL leaves out. pg reads those for the host, the user and the password itself. */
export function readPostgresEnvironment(address: ServerAddress): void {
  const { named, implied, withCertificate, material } = address.tls;
  const { PGSSLMODE, PGSSLROOTCERT } = process.env;
  if (PGSSLMODE && !named && !implied && !withCertificate)
    TLS_KEYS['sslmode']?.(new KeyValue('PGSSLMODE', PGSSLMODE), address);
  if (PGSSLROOTCERT && !material.ca && (address.tls.named ?? implied))
    TLS_KEYS['sslrootcert']?.(new KeyValue('PGSSLROOTCERT', PGSSLROOTCERT), address);
}
