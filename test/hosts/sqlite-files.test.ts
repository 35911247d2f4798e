import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { connect, ConnectionError, QueryError, scope, transaction } from 'storm-orm';
import { Wallet } from '../generated/index.js';
import { unprivileged } from '../servers/process.js';
import { failure, gate, onConnection, pluck, range } from '../support/helpers.js';

describe('A SQLite file', () => {
  let folder, path;
  const owners = () => pluck(Wallet.findAll(), 'owner');
  const add = (owner) => onConnection({ url: `sqlite:${path}` }, () => Wallet.create({ owner }));

  beforeEach(async () => {
    folder = mkdtempSync(join(tmpdir(), 'storm é '));
    path = join(folder, 'app.db');
    await onConnection({ url: `sqlite:${path}` }, (database) => database.createTables([Wallet]));
    await add('ada');
  });
  afterEach(() => {
    chmodSync(folder, 0o700);
    rmSync(folder, { recursive: true });
  });

  it("is named by file: in each of its spellings, with Prisma's keys", async () => {
    const near = relative('.', path);
    for (const url of [
      `file:${near}`,
      `file:./${near}?connection_limit=1`,
      pathToFileURL(path).href,
      `jdbc:sqlite:${path}`,
    ])
      await onConnection({ url }, async () => expect(await owners(), url).to.eql(['ada']));
    expect(readdirSync(folder)).to.eql(['app.db']);
  });

  it('is not written under mode=ro, nor made under mode=rw', async () => {
    await onConnection({ url: `file:${path}?mode=ro` }, async () => {
      expect(await owners()).to.eql(['ada']);
      await failure(Wallet.create({}), QueryError, 'mode=ro');
    });
    for (const mode of ['ro', 'rw']) await failure(connect(`file:${path}2?mode=${mode}`), ConnectionError);
    await (await connect(`file:${path}2?mode=memory`)).close();
    expect(existsSync(`${path}2`)).to.equal(false);
  });

  /** Root may write anything, so it runs the work as another user. */
  async function withoutRights(work) {
    const { uid } = unprivileged();
    if (!uid) return work();
    process.seteuid(uid);
    return work().finally(() => process.seteuid(0));
  }

  for (const journal of ['wal', 'delete']) {
    for (const [what, fileMode, folderMode] of [
      ['it is', 0o444, 0o777],
      ['its folder is', 0o666, 0o555],
      ['both are', 0o444, 0o555],
    ]) {
      it(`is read when ${what} read-only, with the journal ${journal}`, async () => {
        const setUp = new Sqlite(path);
        setUp.pragma(`journal_mode = ${journal}`);
        setUp.close();
        chmodSync(path, fileMode);
        chmodSync(folder, folderMode);
        await withoutRights(() =>
          onConnection({ url: `sqlite:${path}` }, async () => {
            expect([await owners(), await transaction(owners)]).to.eql([['ada'], ['ada']]);
            await failure(Wallet.create({}), QueryError, 'the right to change the file');
          }),
        );
      });
    }
  }

  it('shows a reader in a read-only folder what is written later', async () => {
    chmodSync(folder, 0o555);
    const reader = await withoutRights(() => connect(`sqlite:${path}`));
    chmodSync(folder, 0o755);
    await add('bob');
    chmodSync(folder, 0o555);
    expect(
      await withoutRights(() => scope(owners, { database: reader })).finally(() => reader.close()),
    ).to.eql(['ada', 'bob']);
  });

  it('is written by two connections of one process in turn, and read at once', async () => {
    const [first, second] = [await connect(`sqlite:${path}`), await connect(`file:${relative('.', path)}`)];
    const on = (database, work) => scope(work, { database });
    try {
      const [held, done] = [gate(), gate()];
      const holding = on(first, () =>
        transaction(() =>
          Wallet.create({ owner: 'first' })
            .then(held.open)
            .then(() => done.opened),
        ),
      );
      await held.opened;
      expect([await on(second, owners), await second.query('select owner from wallets')]).to.eql([
        ['ada'],
        [{ owner: 'ada' }],
      ]);
      // If the wait blocked the process, the first transaction could not end, and this would fail.
      const waiting = on(second, () => Wallet.create({ owner: 'second' }));
      await Promise.all([waiting, holding, sleep(20).then(done.open)]);
      const busily = (database) =>
        on(database, () => transaction(() => Wallet.create({}).then(() => sleep(1))));
      await Promise.all(range(20, (n) => busily(n % 2 ? first : second)));
      expect((await on(first, owners)).slice(0, 3)).to.eql(['ada', 'first', 'second']);
    } finally {
      await Promise.all([first.close(), second.close()]);
    }
  });
});
