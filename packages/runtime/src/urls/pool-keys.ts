import type { KeyOptions } from './address.js';
import { tuning, type KeyReaders } from './read-keys.js';

/** Prisma's keys for its pool, which every kind of database takes. */
export const POOL_KEYS: KeyReaders<{ readonly options: KeyOptions }> = {
  // To mysql2, 0 is no limit.
  connection_limit: tuning(
    (value, { options }) => void (options.max = value.count() || Number.MAX_SAFE_INTEGER),
  ),
  pool_timeout: tuning((value, { options }) => void (options.acquireTimeoutMs = value.timeLimit(1000))),
};
