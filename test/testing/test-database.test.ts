import { expect } from 'chai';
import { sql } from 'kysely';
import { connect } from 'storm-orm';
import { Wallet } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { pluck } from '../support/helpers.js';
import { IMPORT, Project, run } from '../support/project.js';

const BODY = `
  for (const n of [1, 2, 3]) {
    it('starts empty, with ids from 1, time ' + n, async () => {
      assert.equal(await Wallet.count(), 0);
      assert.equal((await fixture(Wallet)).id, 1);
      await new Promise((resolve) => setTimeout(resolve, 30));
      assert.equal(await Wallet.count(), 1);
      onLoaderOfModel(Wallet).whenCalled('count').answers(9);
    });
  }`;

const HEAD = `import assert from 'node:assert/strict';
  import { fixture, onLoaderOfModel, useTestDatabase } from 'storm-orm/testing';
  import { models, Wallet } from './generated/index.js';`;

const suite = (imports, options) => `${HEAD}${imports}
  describe('suite', () => {
    const test = useTestDatabase(models, ${options});
    it('is on the expected engine', () => assert.match(test.url, new RegExp(process.env.EXPECTED_URL)));
    afterEach(() => Wallet.deleteAll());
    it('skips itself', function (context) { (this?.skip ? this : context).skip(); });
    ${BODY}
  });`;

const MOCHA = ['--import=tsx', '../../../node_modules/mocha/bin/mocha.js', '--no-config'];
const RUNNERS = {
  mocha: [suite('', '{}'), [...MOCHA, '--parallel', '--jobs=2', '--require=tsx'], /8 passing/],
  'node:test': [
    suite("import * as hooks from 'node:test'; const { afterEach, describe, it } = hooks;", '{ hooks }'),
    ['--import=tsx', '--test', '--test-concurrency=2'],
    /pass 8\b/,
  ],
  vitest: [
    suite("import * as hooks from 'vitest'; const { afterEach, describe, it } = hooks;", '{ hooks }'),
    ['../../../node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=2'],
    /8 passed/,
  ],
};

async function project(files) {
  const made = new Project({
    'schema/wallet.ts': `${IMPORT}export const Wallet = defineModel({});`,
    ...files,
  });
  await made.gen();
  return (args, env) =>
    run(process.execPath, args, { cwd: made.root, env: { NO_COLOR: '1', STORM_TEST_URL: '', ...env } });
}

const DATABASES = {
  postgres: 'select datname as name from pg_database',
  mysql: 'select schema_name as name from information_schema.schemata',
  sqlite: 'select name from sqlite_master',
};

onEveryEngine('useTestDatabase', (engine) => {
  // The other volatile dialects take the same path, and each run costs seconds.
  if (!engine.sql && engine.dialect !== 'sqlite') return;

  // A runner does not know the engine, so each of the others is tried with one runner.
  const runners = Object.entries(RUNNERS).filter(
    ([name]) => !engine.sql || engine.dialect === 'postgres' || name === 'node:test',
  );
  for (const [runner, [text, command, passed]] of runners) {
    it(`isolates tests and parallel workers under ${runner}, and touches nothing that was there`, async () => {
      const execute = await project({ 'a.test.ts': text, 'b.test.ts': text });
      const databases = async () =>
        engine.sql
          ? pluck((await sql.raw(DATABASES[engine.dialect]).execute(engine.database.kysely)).rows, 'name')
          : [];
      await Wallet.create({ owner: 'was there' });
      const before = await databases();

      const env = engine.sql
        ? { STORM_TEST_URL: engine.url, EXPECTED_URL: `^${engine.url.split(':')[0]}:.*storm.test` }
        : { EXPECTED_URL: '^volatile:sqlite$' };
      const { code, output } = await execute([...command, 'a.test.ts', 'b.test.ts'], env);
      expect(code, output).to.equal(0);
      expect(output).to.match(passed);
      expect([await pluck(Wallet.findAll(), 'owner'), await databases()]).to.eql([['was there'], before]);
    });
  }
});

onSqlEngines("The example's tests", (engine) => {
  it('pass unchanged with STORM_TEST_URL, and leave a table of the same name untouched', async () => {
    await sql`insert into newsletters (title) values ('was there')`.execute(engine.database.kysely);
    const args = ['--import=tsx', 'node_modules/mocha/bin/mocha.js', '--no-config', 'test/example/*.test.ts'];
    const { code, output } = await run(process.execPath, args, { env: { STORM_TEST_URL: engine.url } });
    expect(code, output).to.equal(0);
    expect(output).to.match(/[1-9]\d* passing/);
    expect((await sql`select title from newsletters`.execute(engine.database.kysely)).rows).to.eql([
      { title: 'was there' },
    ]);
  });
});

onEveryEngine('A test database', () => {
  it('stays the default when the code under test connects to another', async () => {
    await Wallet.create({});
    const other = await connect('volatile:');
    expect(await Wallet.count()).to.equal(1);
    await other.close();
  });
});

describe('The mocha root hooks', () => {
  it('undo wrappers and volatile rows after each test, with --require storm-orm/testing', async () => {
    const execute = await project({ 'a.test.ts': `${HEAD} beforeEach(() => Wallet.beVolatile()); ${BODY}` });
    expect((await execute([...MOCHA, '--require=storm-orm/testing', 'a.test.ts'])).output)
      .to.include('3 passing')
      .and.not.include('failing');
    expect((await execute([...MOCHA, 'a.test.ts'])).output).to.include('2 failing');
  });

  it('give every test an empty database, with testDatabaseHooks', async () => {
    const execute = await project({
      'a.test.ts': HEAD + BODY,
      'hooks.ts': `import { testDatabaseHooks } from 'storm-orm/testing'; import { models } from './generated/index.js'; export const mochaHooks = testDatabaseHooks(models);`,
    });
    expect((await execute([...MOCHA, '--require=./hooks.ts', 'a.test.ts'])).output)
      .to.include('3 passing')
      .and.not.include('failing');
  });
});
