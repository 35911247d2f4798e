import type { Kysely } from 'kysely';
import type { DialectName } from '../dialects/dialect.js';
import { ConnectionError } from '../errors/errors.js';
import { checkOptions, isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { LONGEST_DELAY_MS } from '../language/deadline.js';
import type { DriverOptions } from '../persistence/sql/driver.js';
import type { QueryEvent } from '../persistence/sql/tracing.js';
import { countOf } from '../query/paging.js';
import type { KeyOptions } from '../urls/address.js';
import type { SslOptions } from '../urls/tls.js';
import type { UnknownTables } from './database.js';
import { checkWork } from './scope.js';

interface CommonOptions {
  readonly pool?:
    | {
        /** The most connections to a server. The default is 10. */
        readonly max?: number | undefined;
        /** How long to wait for a free connection. The default is 30,000. */
        readonly acquireTimeoutMs?: number | undefined;
      }
    | undefined;
  /** Hears of each SQL statement after it has run. */
  readonly onQuery?: ((event: QueryEvent) => void) | undefined;
}

interface UrlOptions {
  readonly url: string;
  /** Requires TLS, and checks the server's certificate and name. `{ ca }` gives an authority that Node does not know. */
  readonly ssl?: boolean | SslOptions | undefined;
  /** Takes the place of the URL's password. A function is called for each new connection, so it can return a token that expires. */
  readonly password?: string | (() => string | Promise<string>) | undefined;
  /** Copies of the database, which take the reads that are outside transactions, until a scope has written. */
  readonly replicas?: readonly string[] | undefined;
  /** How long a statement may run on a server. SQLite cannot be interrupted. */
  readonly statementTimeoutMs?: number | undefined;
  /** With false, the server keeps no prepared statements. */
  readonly prepare?: boolean | undefined;
}

/** What `connect` takes: a URL, or the application's own Kysely instance, which Storm never destroys. */
export type ConnectOptions<Tables = UnknownTables> = CommonOptions &
  (UrlOptions | { readonly kysely: Kysely<Tables>; readonly dialect: DialectName });

export function checkedOptions<Tables>(given: string | ConnectOptions<Tables>): ConnectOptions<Tables> {
  const options = (isPlainObject(given) ? given : { url: given }) as ConnectOptions<Tables>;
  checkOptions('connect', options, [
    ...('kysely' in options
      ? ['dialect']
      : ['url', 'ssl', 'password', 'replicas', 'statementTimeoutMs', 'prepare']),
    'kysely',
    'pool',
    'onQuery',
  ]);
  checkOptions('connect, in pool', options.pool, ['max', 'acquireTimeoutMs']);
  if (options.onQuery !== undefined) checkWork('onQuery of connect', options.onQuery);
  const { prepare = true, password = '' } = options as UrlOptions;
  if (typeof prepare !== 'boolean') throw new ConnectionError('The prepare option is true or false.');
  if (typeof password !== 'string' && typeof password !== 'function')
    throw new ConnectionError(
      `The password option is a string, or a function that returns one, not ${kindOf(password)}.`,
    );
  return options;
}

export type Access = 'write' | 'read' | 'replica';

/** An option of `connect` overrules the URL's key for the same thing. */
export function driverOptions<Tables>(
  options: ConnectOptions<Tables>,
  inUrl: KeyOptions,
  access: Access,
): DriverOptions {
  const { max = inUrl.max ?? 10, acquireTimeoutMs = capped(inUrl.acquireTimeoutMs) ?? 30_000 } =
    options.pool ?? {};
  const {
    statementTimeoutMs = inUrl.statementTimeoutMs ?? inUrl.answerTimeoutMs,
    prepare = inUrl.prepare ?? true,
    ssl,
    password,
  } = options as UrlOptions;
  const delay = (name: string, ms: number): number =>
    Math.min(countOf(undefined, name, ms, 1), LONGEST_DELAY_MS);
  return {
    readOnly: access !== 'write',
    replica: access === 'replica',
    prepare,
    ssl,
    password,
    max: countOf(undefined, 'pool.max', max, 1),
    acquireTimeoutMs: delay('pool.acquireTimeoutMs', acquireTimeoutMs),
    statementTimeoutMs:
      statementTimeoutMs === undefined ? undefined : delay('statementTimeoutMs', statementTimeoutMs),
  };
}

function capped(ms: number | undefined): number | undefined {
  return ms && Math.min(ms, LONGEST_DELAY_MS);
}
