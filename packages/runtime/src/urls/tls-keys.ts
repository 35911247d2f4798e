import { isPlainObject } from '../errors/options.js';
import type { ServerAddress } from './address.js';
import type { KeyValue } from './key-value.js';
import { each, harmless, type KeyReaders } from './read-keys.js';
import { materialIn, stronger, type TlsMode, type TlsRequest, type TlsVersion } from './tls.js';

// The keys for TLS of libpq, the MySQL client, JDBC, Prisma and the two drivers. Each works on both kinds of server.

const MODES: Readonly<Record<string, TlsMode>> = {
  disable: 'disable',
  allow: 'allow',
  prefer: 'prefer',
  require: 'require',
  'verify-ca': 'verify-ca',
  'verify-full': 'verify-full',
  DISABLED: 'disable',
  PREFERRED: 'prefer',
  REQUIRED: 'require',
  VERIFY_IDENTITY: 'verify-full',
  'no-verify': 'require',
  'skip-verify': 'require',
  trust: 'require',
};

const VERSIONS: Readonly<Record<string, TlsVersion>> = {
  TLSv1: 'TLSv1',
  'TLSv1.1': 'TLSv1.1',
  'TLSv1.2': 'TLSv1.2',
  'TLSv1.3': 'TLSv1.3',
};

export function raise(tls: TlsRequest, part: 'demanded' | 'checks' | 'byDefault', mode: TlsMode): void {
  tls[part] = stronger(tls[part], mode);
}

function ask(tls: TlsRequest, mode: TlsMode): void {
  if (mode === 'disable') tls.off = true;
  else raise(tls, 'demanded', mode);
}

export function readMode(value: KeyValue, { tls }: ServerAddress): void {
  ask(tls, value.oneOf(MODES));
  tls.namesChecks = true;
  if (value.find({ 'no-verify': true, 'skip-verify': true, trust: true })) tls.unverified = true;
}

/** A flag, a mode, or mysql2's JSON object or profile. */
function readSsl(value: KeyValue, address: ServerAddress): void {
  const { tls } = address;
  const options = value.json();
  if (value.isFlag()) {
    if (value.flag()) raise(tls, 'byDefault', 'verify-full');
    return ask(tls, value.flag() ? 'require' : 'disable');
  }
  if (value.find(MODES)) return readMode(value, address);
  if (isPlainObject(options)) {
    Object.assign(tls.material, materialIn(options));
    if (options['rejectUnauthorized'] !== false)
      return ask(tls, options['verifyIdentity'] === false ? 'verify-ca' : 'verify-full');
    tls.unverified = true;
    return ask(tls, 'require');
  }
  if (options !== 'Amazon RDS' || address.dialect.name !== 'mysql')
    value.refuse('must be true, false, a mode such as verify-full, or a JSON object.');
  tls.profile = value.text;
  ask(tls, 'verify-full');
}

/** With only an authority, the MySQL client does not check the host, and pg does. */
export function readAuthority(value: KeyValue, { tls, dialect }: ServerAddress): void {
  if (value.text === 'system') return raise(tls, 'checks', 'verify-full');
  tls.material.ca = value.text.includes('-----BEGIN') ? value.text : value.file();
  raise(tls, 'byDefault', dialect.name === 'mysql' ? 'verify-ca' : 'verify-full');
}

function readOwn(name: 'cert' | 'key' | 'pfx', value: KeyValue, { tls, dialect }: ServerAddress): void {
  tls.material[name] = value.file();
  raise(tls, 'byDefault', dialect.name === 'mysql' ? 'require' : 'verify-full');
}

function readVersions(value: KeyValue, { tls: { material } }: ServerAddress): void {
  const listed = value.text.split(',').map((name) => name.trim());
  const known = Object.values(VERSIONS).filter((version) => listed.includes(version));
  if (known.length === 0) value.refuse('must list versions such as TLSv1.2,TLSv1.3.');
  Object.assign(material, { minVersion: known[0], maxVersion: known.at(-1) });
}

function verifying(mode: TlsMode): (value: KeyValue, address: ServerAddress) => void {
  return (value, { tls }) => (value.flag() ? raise(tls, 'checks', mode) : void (tls.unverified = true));
}

export const TLS_KEYS: KeyReaders<ServerAddress> = {
  sslmode: readMode,
  ...each('ssl tls', readSsl),
  useSSL: (value, { tls }) => ask(tls, value.flag() ? 'require' : 'disable'),
  requireSSL: (value, { tls }) => void (value.flag() && ask(tls, 'require')),
  sslaccept(value, { tls }) {
    if (value.oneOf({ strict: true, accept_invalid_certs: false }))
      return raise(tls, 'checks', 'verify-full');
    tls.unverified = true;
    raise(tls, 'checks', 'require');
  },
  verifyServerCertificate: verifying('verify-ca'),
  ...each('ssl-verify-server-cert', verifying('verify-full')),
  trustServerCertificate: (value, { tls }) => void (tls.unverified = value.flag()),
  sslfactory(value, { tls }) {
    tls.unverified = value.oneOf({
      'org.postgresql.ssl.NonValidatingFactory': true,
      'org.postgresql.ssl.DefaultJavaSSLFactory': false,
      'org.postgresql.ssl.LibPQFactory': false,
    });
  },
  ...each('sslrootcert ssl-ca serverSslCert', readAuthority),
  sslcert: (value, address) => readOwn('cert', value, address),
  sslkey: (value, address) => readOwn('key', value, address),
  sslidentity: (value, address) => readOwn('pfx', value, address),
  sslpassword: (value, { tls }) => void (tls.material.passphrase = value.text),
  sslcrl: (value, { tls }) => void (tls.material.crl = value.file()),
  'ssl-cipher': (value, { tls }) => void (tls.material.ciphers = value.text),
  ssl_min_protocol_version: (value, { tls }) => void (tls.material.minVersion = value.oneOf(VERSIONS)),
  ssl_max_protocol_version: (value, { tls }) => void (tls.material.maxVersion = value.oneOf(VERSIONS)),
  ...each('tls-version tlsVersions enabledTLSProtocols enabledSslProtocolSuites', readVersions),
  ...each('sslsni sslcompression uselibpqcompat', harmless),
};

/** To libpq, `sslcert` is the client's certificate and comes with a key. To Prisma it is the server's authority. */
export function settleCertificate({ tls }: ServerAddress): void {
  const { cert, key, ca } = tls.material;
  if (!(cert instanceof Buffer) || key) return;
  if (cert.includes('PRIVATE KEY-----')) return void (tls.material.key = cert);
  delete tls.material.cert;
  tls.material.ca = ca ?? cert;
  if (!tls.unverified) raise(tls, 'checks', ca ? 'require' : 'verify-full');
}
