import type { ServerAddress } from './address.js';
import type { KeyValue } from './key-value.js';
import { POOL_KEYS } from './pool-keys.js';
import { each, tuning, type KeyReader, type KeyReaders } from './read-keys.js';
import { TLS_KEYS } from './tls-keys.js';

/** A client that only stops waiting would leave the write to commit, so the server is told to stop first. */
function limitAnswers(ms: number, { options }: ServerAddress): void {
  if (ms !== Infinity) options.answerTimeoutMs = ms;
}

/** JDBC's drivers count in seconds for PostgreSQL and in milliseconds for MySQL. Keys with an underscore are in seconds. */
function unitOf(key: string, { dialect }: ServerAddress): number {
  return dialect.name === 'mysql' && !/[-_]/.test(key) ? 1 : 1000;
}

/** Gives the driver's own option this value. */
export const passOn =
  (option: string, convert: (value: KeyValue) => unknown): KeyReader<ServerAddress> =>
  (value, { driverOptions }) =>
    void (driverOptions[option] = convert(value));

/** Refuses a flag when it is set to this. */
export const changesValues =
  (when: boolean, how: string): KeyReader<ServerAddress> =>
  (value) =>
    void ((value.isFlag() ? value.flag() : true) === when && value.refuse(`${how}. Remove it.`));

/** The keys that both kinds of server take. */
export const SERVER_KEYS: KeyReaders<ServerAddress> = {
  ...POOL_KEYS,
  ...TLS_KEYS,
  connect_timeout: tuning(
    (value, address) => void (address.connectTimeoutMs = value.timeLimit(unitOf(value.key, address))),
  ),
  socket_timeout: tuning((value, address) =>
    limitAnswers(value.timeLimit(unitOf(value.key, address)), address),
  ),
  query_timeout: tuning((value, address) => limitAnswers(value.timeLimit(1), address)),
  statement_cache_size: tuning((value, { options }) => void (options.prepare = value.count() > 0)),
  pgbouncer: tuning((value, { options }) => void (value.flag() && (options.prepare = false))),
  ...each<ServerAddress>('charset characterEncoding client_encoding', ({ text }) =>
    /^(?:utf-?8|auto)/i.test(text),
  ),
  // It is one letter from sslmode, and no misspelling of it.
  sql_mode: () => false,
};
