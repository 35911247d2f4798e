import type { UrlOptions } from './address.js';
import type { KeyReaders } from './read-keys.js';

/** Prisma's keys for its pool, which every kind of database takes. */
export const POOL_KEYS: KeyReaders<{ readonly options: UrlOptions }> = {
  // To mysql2, 0 is no limit.
  connection_limit: (value, { options }) => void (options.max = value.count() || Number.MAX_SAFE_INTEGER),
  pool_timeout: (value, { options }) => void (options.acquireTimeoutMs = value.timeLimit(1000)),
};
