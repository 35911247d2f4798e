import { ConnectionError } from '../errors/errors.js';
import { checkOptions, isPlainObject } from '../errors/options.js';

/** From the weakest to the strongest, in libpq's words. */
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export type TlsMode = (typeof MODES)[number];

const MATERIAL = [
  'ca',
  'cert',
  'key',
  'pfx',
  'passphrase',
  'crl',
  'ciphers',
  'minVersion',
  'maxVersion',
] as const;

type Pem = string | Uint8Array;
export type TlsVersion = 'TLSv1' | 'TLSv1.1' | 'TLSv1.2' | 'TLSv1.3';

/**
 * The `ssl` option of `connect`. Certificates and keys are the contents of their files, as `node:tls` takes them.
 *
 * @example
 * await connect({ url, ssl: { ca: readFileSync('ca.pem') } });
 */
export interface SslOptions {
  /** The authorities to trust, in place of Node's own. */
  readonly ca?: Pem | readonly Pem[] | undefined;
  /** The client's own certificate, with its `key`, or both in a `pfx`. */
  readonly cert?: Pem | undefined;
  readonly key?: Pem | undefined;
  readonly pfx?: Uint8Array | undefined;
  readonly passphrase?: string | undefined;
  readonly crl?: Pem | readonly Pem[] | undefined;
  readonly ciphers?: string | undefined;
  readonly minVersion?: TlsVersion | undefined;
  readonly maxVersion?: TlsVersion | undefined;
  /** With false, the connection is encrypted, and any certificate is accepted. */
  readonly rejectUnauthorized?: boolean | undefined;
}

export type TlsMaterial = { -readonly [Name in (typeof MATERIAL)[number]]?: SslOptions[Name] };

/** What the keys of a URL have asked for. No key can lower a mode that another has raised. */
export interface TlsRequest {
  /** From keys that ask for TLS, such as `sslmode=require`. */
  demanded?: TlsMode | undefined;
  /** From keys that say how to check it, such as `sslaccept=strict`. They ask for it too, unless it is `off`. */
  checks?: TlsMode | undefined;
  /** From keys such as `ssl=true` and `sslrootcert`. It holds unless a key `namesChecks`. */
  byDefault?: TlsMode | undefined;
  namesChecks?: boolean;
  off?: boolean;
  /** From keys such as `sslaccept=accept_invalid_certs`, under which an authority that is given is not used. */
  unverified?: boolean;
  /** The name of a list of authorities that mysql2 has. */
  profile?: string;
  readonly material: TlsMaterial;
}

/** How to connect. With no mode, the driver picks its engine's default. */
export interface Tls {
  readonly mode: TlsMode | undefined;
  readonly material: TlsMaterial;
  readonly profile: string | undefined;
}

export function stronger(a: TlsMode | undefined, b: TlsMode | undefined): TlsMode | undefined {
  return a === undefined || (b !== undefined && MODES.indexOf(b) > MODES.indexOf(a)) ? b : a;
}

export function requiresTls(mode: TlsMode | undefined): boolean {
  return stronger(mode, 'require') === mode;
}

export function verifiesAuthority(mode: TlsMode | undefined): boolean {
  return stronger(mode, 'verify-ca') === mode;
}

export function materialIn(options: Readonly<Record<string, unknown>>): TlsMaterial {
  return Object.fromEntries(
    MATERIAL.filter((name) => options[name] !== undefined).map((name) => [name, options[name]]),
  );
}

/** Joins what the URL asks for with the `ssl` option, which can make it stricter and never weaker. */
export function tlsOf(request: TlsRequest, option: boolean | SslOptions | undefined): Tls {
  const asked = modeOf(request);
  const { profile } = request;
  if (option === undefined) return { mode: settled(asked, request), material: request.material, profile };
  if (option === false) {
    if (requiresTls(asked))
      throw new ConnectionError('The URL asks for TLS, and the ssl option is false. Remove one of the two.');
    return { mode: 'disable', material: {}, profile: undefined };
  }
  const given = checked(option);
  const material = { ...request.material, ...materialIn({ ...given }) };
  // `verify-ca` is the way to accept a certificate that names no host.
  const wanted =
    given.rejectUnauthorized === false
      ? 'require'
      : request.demanded === 'verify-ca'
        ? 'verify-ca'
        : 'verify-full';
  return { mode: settled(stronger(asked, wanted), { ...request, material }), material, profile };
}

function checked(option: unknown): SslOptions {
  if (option === true) return {};
  if (!isPlainObject(option))
    throw new ConnectionError('The ssl option is true, false, or an object such as { ca }.');
  checkOptions('connect, in ssl', option, [...MATERIAL, 'rejectUnauthorized']);
  for (const name of ['ca', 'cert', 'key']) {
    const text = option[name];
    if (typeof text === 'string' && !text.includes('-----BEGIN'))
      throw new ConnectionError(
        `ssl.${name} must be the contents of a PEM file, not its path. Read it with readFileSync().`,
      );
  }
  return option;
}

function modeOf({
  demanded,
  checks,
  byDefault,
  namesChecks,
  off,
  unverified,
  material,
}: TlsRequest): TlsMode | undefined {
  if (off && !demanded) return 'disable';
  const mode = stronger(stronger(demanded, checks), namesChecks || unverified ? undefined : byDefault);
  // An authority that is given is checked, as in libpq.
  return mode === 'require' && material.ca && !unverified ? 'verify-ca' : mode;
}

/** Anyone can get a certificate from a public authority, so without its own authority `verify-ca` must check the host. */
function settled(mode: TlsMode | undefined, { material, profile }: TlsRequest): TlsMode | undefined {
  return mode === 'verify-ca' && !material.ca && !profile ? 'verify-full' : mode;
}
