import { dialects } from '../dialects/index.js';
import { ConnectionError } from '../errors/errors.js';
import type { FileAddress } from './address.js';
import { decoded } from './hosts.js';
import { POOL_KEYS } from './pool-keys.js';
import { each, readKeys, type KeyReaders } from './read-keys.js';

const FILE_KEYS: KeyReaders<FileAddress> = {
  ...POOL_KEYS,
  mode(value, address) {
    const mode = value.oneOf({ ro: 'ro', rw: 'rw', rwc: 'rwc', memory: 'memory' } as const);
    if (mode === 'memory') address.path = ':memory:';
    else address.mode = mode;
  },
  immutable: (value, address) => void (value.flag() && (address.mode = 'ro')),
  readonly: (value, address) => void (value.flag() && (address.mode = 'ro')),
  ...each('key password', (value) =>
    value.refuse('asks for an encrypted file, which Storm cannot open or make.'),
  ),
};

/** What follows `sqlite:` is a path as it is. What follows `file:` is percent-encoded, as in SQLite's own URIs. */
export function parseFileUrl(scheme: 'sqlite' | 'file', rest: string): FileAddress {
  const [, spelt = '', query = ''] = /^(.*?)(?:\?(\w+=.*))?$/s.exec(rest) ?? [];
  const path = scheme === 'file' ? pathOfUri(spelt) : spelt.replace(/^\/\//, '');
  // SQLite takes an empty name for a temporary file, and would lose every row on close.
  if (path.trim() === '')
    throw new ConnectionError('The SQLite URL names no file. Use sqlite:app.db, or sqlite::memory:');
  if (path === ':memory')
    throw new ConnectionError('A SQLite database in memory is sqlite::memory: with both its colons.');
  const address: FileAddress = {
    kind: 'file',
    dialect: dialects.sqlite,
    label: `sqlite:${path}`,
    path,
    mode: 'rwc',
    options: {},
  };
  readKeys(query, FILE_KEYS, address);
  return address;
}

function pathOfUri(uri: string): string {
  return decoded(uri.replace(/^\/\/(?:localhost(?=\/))?/, '')).replace(/^\/(?=[a-z]:[/\\])/i, '');
}
