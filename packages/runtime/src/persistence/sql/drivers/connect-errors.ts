import { ConnectionError, messageOf, StormError } from '../../../errors/errors.js';
import type { DriverOptions } from '../driver.js';

/** The drivers' words, and what to say in their place. `$&` keeps them. */
const CURES: readonly (readonly [RegExp, string])[] = [
  [
    /^.*does not support (?:SSL|secure) connection.*/s,
    'the server does not offer TLS, which was asked for, so no password was sent. Turn TLS on there, or use sslmode=disable on a network that you trust.',
  ],
  [
    /^.*(?:self.signed certificate|unable to (?:get|verify) .*certificate).*/s,
    "the server's certificate is from an unknown authority ($&). Give that authority's certificate as ssl: { ca }, or as sslrootcert=FILE in the URL.",
  ],
  [
    /^Hostname\/IP does not match certificate's altnames: (.*)/s,
    "the server's certificate is for another host ($1). Connect by a name that it has, or use sslmode=verify-ca with its authority.",
  ],
  [
    /^Server requested authentication using \w+, which needs the server's RSA public key.*/s,
    "MySQL takes this password only over TLS, or encrypted with the server's key. Turn TLS on, or add server-public-key-path=FILE to the URL, or allowPublicKeyRetrieval=true on a network that you trust.",
  ],
  [
    /^unsupported startup parameter.*/s,
    'the pooler refuses a key of the URL ($&). In place of options, use the keys schema, statement_timeout and lock_timeout, or set it on the role.',
  ],
  [
    /^.*client password must be a (?:non-empty )?string.*/s,
    'the server wants a password. Give it in the URL, or as the password option.',
  ],
];

export function reasonFor(cause: unknown, otherwise = ''): string {
  const message = messageOf(cause);
  const cure = CURES.find(([pattern]) => pattern.test(message));
  return cure ? message.replace(...cure) : `${message.replace(/\.$/, '')}.${otherwise}`;
}

export function cannotConnect(label: string, cause: unknown): Error {
  if (cause instanceof StormError) return cause;
  const reason = reasonFor(cause, ' Check the URL, and that the database is there.');
  return new ConnectionError(`Cannot connect to ${label}: ${reason}`, { cause });
}

export function noFreeConnection(label: string, { max, acquireTimeoutMs }: DriverOptions): ConnectionError {
  const busy =
    max === 1
      ? 'its only connection is busy'
      : `all ${max} connections are busy, or the server does not answer`;
  return new ConnectionError(
    `Waited ${acquireTimeoutMs} ms for ${label}: ${busy}. Look for a transaction that waits on work outside itself, or raise pool.max or pool.acquireTimeoutMs.`,
  );
}
