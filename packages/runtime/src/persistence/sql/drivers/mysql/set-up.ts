import type { DriverOptions } from '../../driver.js';

export interface ServerFacts {
  readonly version: string;
  readonly writable: boolean;
  /** Whether it is a node of a Galera cluster. */
  readonly clustered: boolean;
}

/**
 * In UTC, TIMESTAMP columns read as DATETIME ones do. Outside strict mode, the server cuts values short in silence. With
 * another completion_type, COMMIT would close the connection, or open a transaction that nothing commits.
 */
const SESSION = [
  'names utf8mb4 collate utf8mb4_general_ci',
  "time_zone = '+00:00'",
  "sql_mode = concat(@@sql_mode, ',STRICT_ALL_TABLES')",
  'autocommit = 1',
  "completion_type = 'NO_CHAIN'",
];

const FACTS = [
  'version',
  'tx_isolation',
  'transaction_isolation',
  'log_bin',
  'binlog_format',
  'read_only',
  'innodb_read_only',
  'tx_read_only',
  'transaction_read_only',
  'wsrep_on',
  'wsrep_sync_wait',
];

/** Reads, updates and deletes, and inserts: each first waits for what other nodes have committed. */
const WAIT_FOR_CLUSTER = 1 | 2 | 4;

/** MariaDB reads the first comment and MySQL the second, whose limit holds only for SELECT. */
function timeLimit(ms: number | undefined): string {
  return ms ? ` /*M! , max_statement_time = ${ms / 1000} */ /*!50708 , max_execution_time = ${ms} */` : '';
}

/** Gives a new session what all its statements need, the hand-written ones too. */
export async function setUpSession(
  options: DriverOptions,
  send: (sql: string) => Promise<unknown[]>,
): Promise<ServerFacts> {
  // SHOW would stop at sql_select_limit.
  await send(
    `set ${SESSION.join(', ')}${timeLimit(options.statementTimeoutMs)}, @storm_limit = @@sql_select_limit, sql_select_limit = 100`,
  );
  const rows = await send(`show variables where variable_name in ('${FACTS.join("', '")}')`);
  const facts = Object.fromEntries(
    (rows as { Variable_name: string; Value: string }[]).map((row) => [row.Variable_name, row.Value]),
  );
  const isolation = 'transaction_isolation' in facts ? 'transaction_isolation' : 'tx_isolation';
  const changes = ['sql_select_limit = @storm_limit'];
  // Under MySQL's own default, what is read after a lock is still the transaction's old snapshot, and tests in memory
  // could not show that. A server that logs statements takes no write at read committed, and keeps its own level.
  const logsStatements = facts['log_bin'] === 'ON' && facts['binlog_format'] === 'STATEMENT';
  if (/REPEATABLE|UNCOMMITTED/.test(facts[isolation] ?? '') && !logsStatements)
    changes.push(`session ${isolation} = 'READ-COMMITTED'`);
  const clustered = facts['wsrep_on'] === 'ON';
  if (clustered) changes.push(`wsrep_sync_wait = ${Number(facts['wsrep_sync_wait']) | WAIT_FOR_CLUSTER}`);
  await send(`set ${changes.join(', ')}`);
  if (options.readOnly) await send('set session transaction read only');
  if (clustered) await checkInCluster(send);
  return {
    clustered,
    version: facts['version'] ?? '',
    writable: !Object.entries(facts).some(([name, value]) => name.endsWith('read_only') && value !== 'OFF'),
  };
}

async function checkInCluster(send: (sql: string) => Promise<unknown[]>): Promise<void> {
  const [ready] = (await send("show status like 'wsrep_ready'")) as { Value: string }[];
  if (ready?.Value === 'OFF') throw new Error('this node is not part of its cluster at the moment');
}
