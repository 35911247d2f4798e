import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { gte, scope, transaction, TransactionError } from 'storm-orm';
import { Wallet } from '../generated/index.js';
import { onServers } from '../support/engines.js';
import { Abort, gate, pluck } from '../support/helpers.js';

// Each schedule is played by two clients that use models, and by two that send SQL through the bare driver.
// Wallets 1 and 2 start at 100.

const LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];
const [UNCOMMITTED, COMMITTED, REPEATABLE] = LEVELS;

const bothCommit = ({ a, b }) => a.end === 'commit' && b.end === 'commit';
const differ = ([one, other]) => String(one) !== String(other);

/** A step is a client, an action and its arguments. `allowed` has the levels at which the anomaly shows. */
const ANOMALIES = [
  {
    name: 'a dirty write',
    steps: 'a overwrite 1 11, b overwrite 1 12, b overwrite 2 12, a overwrite 2 11, a commit, b commit',
    shows: ({ balances }) => differ(balances),
    allowed: { postgres: [], mysql: [] },
  },
  {
    name: 'an aborted read',
    steps: 'a find 1, a add 1 50, b find 1, a rollback, b reload 1, b commit',
    shows: ({ b }) => b.reads.includes(150),
    allowed: { postgres: [], mysql: [UNCOMMITTED] },
  },
  {
    name: 'a lost update',
    steps: 'a find 1, b find 1, a add 1 10, b add 1 20, a commit, b commit',
    shows: (outcome) => bothCommit(outcome) && outcome.balances[0] !== 130,
    allowed: {
      postgres: [UNCOMMITTED, COMMITTED],
      mysql: [UNCOMMITTED, COMMITTED, REPEATABLE],
      mysqlWithSnapshotIsolation: [UNCOMMITTED, COMMITTED],
    },
  },
  {
    name: 'a lost update under locks',
    steps: 'a lock 1, b lock 1, a add 1 10, b add 1 20, a commit, b commit',
    shows: (outcome) => bothCommit(outcome) && outcome.balances[0] !== 130,
    allowed: { postgres: [], mysql: [] },
  },
  {
    name: 'a row that changes between two reads',
    steps: 'a find 1, b find 1, b add 1 10, b commit, a query 1, a commit',
    shows: ({ a }) => differ(a.reads),
    allowed: { postgres: [UNCOMMITTED, COMMITTED], mysql: [UNCOMMITTED, COMMITTED] },
  },
  {
    name: 'read skew',
    steps: 'a find 1, b find 1, b find 2, b add 1 -30, b add 2 30, b commit, a find 2, a commit',
    shows: ({ a }) => a.reads[0] + a.reads[1] !== 200,
    allowed: { postgres: [UNCOMMITTED, COMMITTED], mysql: [UNCOMMITTED, COMMITTED] },
  },
  {
    name: 'write skew',
    steps: 'a find 1, a find 2, b find 1, b find 2, a add 1 -150, b add 2 -150, a commit, b commit',
    shows: ({ balances }) => balances[0] + balances[1] < 0,
    allowed: { postgres: [UNCOMMITTED, COMMITTED, REPEATABLE], mysql: [UNCOMMITTED, COMMITTED, REPEATABLE] },
  },
  {
    name: 'a phantom',
    steps: 'a list 100, b insert 3 100, b commit, a list 100, a commit',
    shows: ({ a }) => differ(a.reads),
    allowed: { postgres: [UNCOMMITTED, COMMITTED], mysql: [UNCOMMITTED, COMMITTED] },
  },
  {
    name: 'write skew on a phantom',
    steps: 'a list 500, b list 500, a insert 3 500, b insert 4 500, a commit, b commit',
    shows: ({ balances }) => balances.length === 4,
    allowed: { postgres: [UNCOMMITTED, COMMITTED, REPEATABLE], mysql: [UNCOMMITTED, COMMITTED, REPEATABLE] },
  },
];

const READS = ['find', 'lock', 'query', 'reload', 'list'];

const SERVERS = {
  postgres: {
    async connect(url) {
      const client = new pg.Client(url);
      await client.connect();
      return { send: async (text) => (await client.query(text)).rows, close: () => client.end() };
    },
    begin: (level) => [`begin isolation level ${level}`],
    async hasWaiter({ send }) {
      const waiters = await send(
        'select pid from pg_stat_activity where datname = current_database() and cardinality(pg_blocking_pids(pid)) > 0',
      );
      return waiters.length > 0;
    },
  },
  mysql: {
    async connect(url) {
      const client = await mysql.createConnection(url);
      return { send: async (text) => (await client.query(text))[0], close: () => client.end() };
    },
    begin: (level) => [`set transaction isolation level ${level}`, 'begin'],
    async hasWaiter({ send }, { name, url }) {
      if (name === 'mysql') {
        const waiting =
          "select 1 from performance_schema.data_locks where lock_status = 'WAITING' and object_schema = database()";
        return (await send(waiting)).length > 0;
      }
      // MariaDB's lock tables are a cache, which is not refreshed while anyone polls it.
      const [{ Status }] = await send('show engine innodb status');
      const waits = Status.matchAll(/TRX HAS BEEN WAITING .*\n.* of table `([^`]+)`/g);
      return [...waits].some(([, database]) => `/${database}` === new URL(url).pathname);
    },
  },
};

/** Runs work in a transaction with the actions of a client that uses models. */
async function withModels(level, work) {
  const held = {};
  const hold = async (found) => {
    const wallet = await found;
    held[wallet.id] = wallet;
    return wallet.balance;
  };
  const actions = {
    find: (id) => hold(Wallet.find(id)),
    lock: (id) => hold(Wallet.find(id, { lock: 'update' })),
    query: (id) => hold(Wallet.findFirstBy({ id })),
    reload: (id) => hold(held[id].reload()),
    list: (least) => pluck(Wallet.findAllBy({ balance: gte(least) })),
    add: (id, amount) => held[id].setBalance(held[id].balance + amount).saveOrThrow(),
    overwrite: (id, balance) => Wallet.updateBy({ id }, { balance }),
    insert: (id, balance) => Wallet.create({ id, balance }),
  };
  try {
    await scope(() => transaction(() => work(actions), { isolation: level }));
  } catch (error) {
    throw error instanceof TransactionError && error.retryable ? error.cause : error;
  }
}

/** The same for a client that sends SQL. */
async function withSql({ send }, begin, work) {
  const held = {};
  const read = async (id, lock = '') => {
    const [{ balance }] = await send(`select * from wallets where id = ${id} ${lock}`);
    return (held[id] = Number(balance));
  };
  const overwrite = (id, balance) => send(`update wallets set balance = ${balance} where id = ${id}`);
  const actions = {
    find: read,
    lock: (id) => read(id, 'for update'),
    query: read,
    reload: read,
    list: async (least) =>
      (await send(`select * from wallets where balance >= ${least} order by id`)).map(({ id }) => Number(id)),
    add: (id, amount) => overwrite(id, (held[id] += amount)),
    overwrite,
    insert: (id, balance) => send(`insert into wallets (id, balance) values (${id}, ${balance})`),
  };
  for (const statement of begin) await send(statement);
  try {
    await work(actions);
    await send('commit');
  } catch (error) {
    await send('rollback');
    throw error;
  }
}

/** A client that takes each of its steps when that is released, and is busy until it has taken them all. */
function startClient(steps, inTransaction) {
  const report = { reads: [], waitedAt: [], taken: 0, end: undefined };
  const begun = gate();
  const ended = inTransaction(async (actions) => {
    begun.open();
    for (const { action, numbers, released } of steps) {
      await released.opened;
      if (action === 'commit') return;
      if (action === 'rollback') throw new Abort();
      const result = await actions[action](...numbers);
      if (READS.includes(action)) report.reads.push(result);
      report.taken++;
    }
  }).then(
    () => (report.end = 'commit'),
    (error) => (report.end = error instanceof Abort ? 'rollback' : `error ${error.code ?? error}`),
  );
  const isBusy = () => !report.end && steps[report.taken].isReleased;
  return { report, isBusy, ready: Promise.race([begun.opened, ended]), ended };
}

/** Waits until no client is busy, or the only busy one waits for a lock. Two that wait are a deadlock, which ends. */
async function settle(clients, hasWaiter) {
  for (;;) {
    await sleep(1);
    const busy = clients.filter((client) => client.isBusy());
    if (busy.length === 0) return;
    if (busy.length === 1 && (await hasWaiter())) return busy[0];
  }
}

async function play(schedule, transactions, hasWaiter) {
  const steps = schedule.split(', ').map((text) => {
    const [client, action, ...numbers] = text.split(' ');
    return { text, client, action, numbers: numbers.map(Number), released: gate(), isReleased: false };
  });
  const clients = ['a', 'b'].map((name, n) =>
    startClient(
      steps.filter(({ client }) => client === name),
      transactions[n],
    ),
  );
  await Promise.all(clients.map(({ ready }) => ready));
  for (const step of steps) {
    step.isReleased = true;
    step.released.open();
    (await settle(clients, hasWaiter))?.report.waitedAt.push(step.text);
  }
  await Promise.all(clients.map(({ ended }) => ended));
  return { a: clients[0].report, b: clients[1].report };
}

onServers('Two clients that use models get what SQL gets', (engine) => {
  const server = SERVERS[engine.dialect];
  let connections;

  beforeEach(async () => {
    connections ??= await Promise.all([1, 2, 3].map(() => server.connect(engine.url)));
  });
  after(() => Promise.all((connections ?? []).map(({ close }) => close())));

  async function outcomeOf(steps, transactions) {
    const [observer] = connections;
    await observer.send('truncate table wallets');
    await observer.send('insert into wallets (id, balance) values (1, 100), (2, 100)');
    const reports = await play(steps, transactions, () => server.hasWaiter(observer, engine));
    const rows = await observer.send('select balance from wallets order by id');
    return { ...reports, balances: rows.map(({ balance }) => Number(balance)) };
  }

  /** MariaDB 11.6 and later refuse a lost update under repeatable read, unless told otherwise. */
  async function levelsOf(allowed) {
    if (engine.dialect === 'postgres') return allowed.postgres;
    const [setting] = await connections[0].send("show variables like 'innodb_snapshot_isolation'");
    return (setting?.Value === 'ON' && allowed.mysqlWithSnapshotIsolation) || allowed.mysql;
  }

  for (const { name, steps, shows, allowed } of ANOMALIES) {
    for (const level of LEVELS) {
      it(`when they risk ${name} under ${level}`, async () => {
        const usingModels = (work) => withModels(level, work);
        const usingSql = (connection) => (work) => withSql(connection, server.begin(level), work);
        const expected = await outcomeOf(steps, connections.slice(1).map(usingSql));
        const actual = await outcomeOf(steps, [usingModels, usingModels]);

        expect(actual).to.eql(expected);
        expect(shows(actual), 'the anomaly shows').to.equal((await levelsOf(allowed)).includes(level));
        const ends = [actual.a.end, actual.b.end];
        expect(ends).to.include('commit');
        for (const end of ends)
          expect(end).to.match(/^(commit|rollback|error (40001|ER_LOCK_DEADLOCK|ER_CHECKREAD))$/);
      });
    }
  }
});
