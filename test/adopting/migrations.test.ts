import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { sql } from 'kysely';
import { UniqueViolationError } from 'storm-orm';
import { Link } from 'storm-orm/internal/commands';
import { migrate, MigrationError, migrationStatus } from 'storm-orm/migrate';
import { stepsHash } from '../../packages/runtime/dist/migrate/files.js';
import { failure } from '../support/helpers.js';
import { CLI, IMPORT, Project, run } from '../support/project.js';
import { onRigs, Rig } from '../support/rig.js';

const user = (fields, more = {}) => ({ User: { fields, ...more } });
const NAME = { name: { type: 'string', maxLength: 128 } };

/** Puts a data step before the first step that matches. A file is loaded once, so this comes before any command reads it. */
function insertStep(rig, file, before, step) {
  rig.write({
    [`migrations/${file}.ts`]: rig
      .read(`migrations/${file}.ts`)
      .replace(before, (found) => `${step},\n${found}`),
  });
}

onRigs('Migrations', (engine) => {
  let rig;
  const users = () => rig.sql('select * from users order by id');
  beforeEach(async () => {
    rig = await Rig.start(engine);
    await rig.change(user(NAME));
    await rig.sql("insert into users (name) values ('Ada'), ('Bob')");
  });

  it('go up, report their state, and go down again', async () => {
    await rig
      .setSchema(
        user({
          ...NAME,
          level: { type: 'integer', default: 3 },
          seenAt: { type: 'datetime', defaultTo: 'now' },
        }),
      )
      .new('Add level');
    expect(await rig.migrate('status')).to.equal('applied  0001_change\npending  0002_add_level');
    await failure(rig.migrate('check'), Error, 'users.level: the column is missing');
    expect([await rig.migrate('up'), await rig.migrate('up')]).to.eql([
      'Applied 0002_add_level',
      'Nothing is pending.',
    ]);
    expect([(await users())[1].level, await rig.migrate('check')]).to.eql([
      3,
      'The database is as the schema says.',
    ]);
    await failure(
      rig.migrate('down'),
      MigrationError,
      'would lose data: drop column users.seen_at (2 values). If that is meant',
    );
    await rig.migrate('down', { allowDataLoss: true });
    expect(await users()).to.eql([
      { id: 1, name: 'Ada' },
      { id: 2, name: 'Bob' },
    ]);
  });

  it('rename a field and a model, and raise a length, in place', async () => {
    const renamed = {
      Person: {
        renamedFrom: 'User',
        fields: { fullName: { type: 'string', maxLength: 129, renamedFrom: 'name' } },
      },
    };
    await rig.change(renamed);
    expect(await rig.sql('select * from people order by id')).to.eql([
      { id: 1, full_name: 'Ada' },
      { id: 2, full_name: 'Bob' },
    ]);
    expect(await rig.setSchema(renamed).new('again')).to.include('nothing to do');
    await rig.sql(`insert into people (full_name) values ('${'x'.repeat(129)}')`);
    await failure(rig.migrate('down'), MigrationError, '1 value(s) of users.name are longer than 128');
  });

  it('rename a field and give its old name to a new one', async () => {
    const fields = {
      formal: { ...NAME.name, renamedFrom: 'name' },
      name: { type: 'string', nullable: true },
    };
    await rig.change(user(fields));
    expect((await users())[0]).to.eql({ id: 1, formal: 'Ada', name: null });
    expect(await rig.new('again')).to.include('has not changed');
    await rig.migrate('down');
    expect((await users())[0]).to.eql({ id: 1, name: 'Ada' });
  });

  it('refuse a rename onto a name that is in use', async () => {
    await rig.change(user({ ...NAME, better: { type: 'string', default: '' } }));
    const replaced = user({ name: { type: 'string', default: '', renamedFrom: 'better' } });
    await failure(rig.change(replaced, { allowDataLoss: true }), Error, 'in a migration of its own');
  });

  it('swap two columns', async () => {
    await rig.change(user({ ...NAME, nick: { type: 'string', maxLength: 128, default: 'n' } }));
    await rig.change(
      user({
        name: { ...NAME.name, column: 'nick' },
        nick: { type: 'string', maxLength: 128, default: 'n', column: 'name' },
      }),
    );
    expect((await users())[0]).to.eql({ id: 1, nick: 'Ada', name: 'n' });
  });

  it('refuse by name the steps that can lose data, unless allowed', async () => {
    await rig.change({ ...user({ ...NAME, age: { type: 'float', nullable: true } }), Pet: {} });
    rig.setSchema(user({ age: { type: 'integer', nullable: true } }));
    const { message } = await failure(rig.new('lossy'), Error, '--allow-data-loss');
    expect(message)
      .to.include('drop column users.name')
      .and.include('drop table pets')
      .and.include('alter column users.age: its type changes from float to integer');
    expect(rig.list('migrations')).to.have.length(3);

    await rig.new('lossy', { allowDataLoss: true });
    await rig.sql('update users set age = 1.5');
    await failure(rig.migrate('up'), MigrationError, 'users.age would not survive as integer');
    await rig.sql('update users set age = 2');
    await rig.migrate('up');
    expect(await users()).to.eql([
      { id: 1, age: 2 },
      { id: 2, age: 2 },
    ]);
  });

  it('explain a new required column, and add it in stages with room for a data step', async () => {
    rig.setSchema(user({ ...NAME, email: 'string' }));
    await failure(
      rig.new('email'),
      Error,
      /no value for the new required column users.email. Give the field a default/,
    );
    await rig.new('email', { backfill: true });
    insertStep(
      rig,
      '0002_email',
      /\{\s+do: 'alterColumn'/,
      "async (db) => { await db.updateTable('users').set((eb) => ({ email: eb.ref('name') })).execute(); }",
    );
    await rig.migrate('up');
    expect([(await users())[1].email, await rig.migrate('check')]).to.eql([
      'Bob',
      'The database is as the schema says.',
    ]);
  });

  it('say where they stopped, and go on from there', async () => {
    await rig.sql("insert into users (name) values ('Ada')");
    await rig
      .setSchema(user({ name: { ...NAME.name, unique: true }, age: { type: 'integer', nullable: true } }))
      .new('unique');
    const { message, cause } = await failure(
      rig.migrate('up'),
      MigrationError,
      '0002_unique stopped at step 2 of 2 (add index users (name))',
    );
    const stepwise = engine.dialect === 'mysql';
    expect(cause).to.be.instanceOf(UniqueViolationError);
    expect(message).to.include(stepwise ? 'step 1 stays done' : 'Nothing of it was done');
    expect(['age' in (await users())[0], await rig.migrate('status')]).to.eql([
      stepwise,
      `applied  0001_change\n${stepwise ? 'partial' : 'pending'}  0002_unique`,
    ]);
    await rig.sql('delete from users where id = 3');
    await rig.migrate('up');
    await rig.migrate('check');
  });

  it('leave alone what the schema does not mention, and the children that cascade', async () => {
    const trigger = {
      sqlite: ['create trigger noted after update on users begin insert into notes values (new.name); end'],
      postgres: [
        'create function note() returns trigger language plpgsql as $$ begin insert into notes values (new.name); return new; end $$',
        'create trigger noted after update on users for each row execute function note()',
      ],
      mysql: ['create trigger noted after update on users for each row insert into notes values (new.name)'],
    }[engine.dialect];
    await rig.sql(
      'create table notes (line varchar(200))',
      'create table pets (user_id bigint, foreign key (user_id) references users (id) on delete cascade)',
      'alter table users add column extra int default 7 check (extra > 0)',
      'create unique index by_hand on users (name, extra)',
      'create view names as select name from users',
      'create view more_names as select name from names',
      ...trigger,
      'insert into pets values (1), (2)',
      "insert into users (name) values ('Eve')",
      'delete from users where id = 3',
    );
    await rig.change(user({ name: { type: 'string', maxLength: 129, default: 'changed' } }));
    await rig.sql("update users set name = 'Ann' where id = 1", 'insert into users (extra) values (1)');
    expect([await rig.sql('select * from pets'), await rig.sql('select * from notes')]).to.eql([
      [{ user_id: 1 }, { user_id: 2 }],
      [{ line: 'Ann' }],
    ]);
    expect([(await rig.sql('select * from more_names')).length, (await users())[2]]).to.eql([
      3,
      { id: 4, name: 'changed', extra: 1 },
    ]);
    await failure(rig.sql("insert into users (name) values ('Bob')"), UniqueViolationError);
    await failure(rig.sql('update users set extra = 0'), Error, /check|constraint/i);
    await rig.sql('delete from users where id = 2');
    expect(await rig.sql('select * from pets')).to.have.length(1);
  });

  it("shorten a long constraint's name the same way each time", async () => {
    const [a, b] = ['first', 'second'].map((end) => `aVeryLongNameThatGoesOnAndOnAndOn${end}`);
    const field = { type: 'integer', nullable: true, unique: true };
    const models = {
      ...user(NAME),
      AModelWithARatherLongName: {
        fields: { [a]: field, [b]: field },
        belongsTo: { [`${a}Parent`]: { model: 'User' } },
      },
    };
    await rig.change(models);
    expect([await rig.setSchema(models).new('again'), await rig.migrate('check')].join()).to.match(
      /nothing to do.*as the schema says/,
    );
  });

  it('print their SQL, which does the same, and run nothing', async () => {
    await rig
      .setSchema({
        ...user({ name: { ...NAME.name, default: "it's" } }),
        Pet: { belongsTo: { user: { model: 'User' } } },
      })
      .new('pets');
    const script = await rig.migrate('up', { sql: true });
    expect(await rig.migrate('status')).to.include('pending  0002_pets');
    await Link.using(rig.database, async (link) => {
      for (const statement of script
        .replace(/^--.*\n/gm, '')
        .split(/;$/m)
        .filter((each) => each.trim()))
        await link.run(sql.raw(statement));
    });
    expect([await rig.migrate('check'), (await users()).length]).to.eql([
      'The database is as the schema says.',
      2,
    ]);
  });

  it('notice an applied file that was edited', async () => {
    rig.write({ 'migrations/0001_change.ts': `${rig.read('migrations/0001_change.ts')}// edited\n` });
    await rig.setSchema({ ...user(NAME), Pet: {} }).new('pets');
    await failure(rig.migrate('up'), MigrationError, '0001_change was edited after it was applied');
    expect(await rig.migrate('status')).to.equal('edited   0001_change\npending  0002_pets');
    expect(await rig.migrate('up', { acceptEdits: true })).to.equal('Applied 0002_pets');
  });

  it('are each run once by two migrators at a time', async () => {
    for (const n of [2, 3]) {
      await rig.new(`data${n}`, { empty: true });
      const step =
        "async (db) => { await new Promise((done) => setTimeout(done, 100)); await db.insertInto('users').values({ name: 'once' }).execute(); }";
      rig.write({
        [`migrations/000${n}_data${n}.ts`]: rig
          .read(`migrations/000${n}_data${n}.ts`)
          .replace('up: []', `up: [${step}]`),
      });
    }
    const options = { url: rig.url, folder: rig.path('migrations') };
    const applied = await Promise.all([
      migrate(options),
      migrate(options),
      migrate({ database: rig.database, folder: options.folder }),
    ]);
    expect([applied.flat().sort(), (await users()).length]).to.eql([['0002_data2', '0003_data3'], 4]);
    expect((await migrationStatus(options)).map(({ state }) => state)).to.eql([
      'applied',
      'applied',
      'applied',
    ]);
  });

  it('lose nothing when up is killed midway, and finish on the next run', async () => {
    await rig
      .setSchema(user({ title: { type: 'text', renamedFrom: 'name' }, age: { type: 'integer', default: 1 } }))
      .new('killed');
    const step =
      "async (db) => { await db.insertInto('users').values({ title: 'once' }).execute(); if (process.env.DIE) process.kill(process.pid, 'SIGKILL'); }";
    insertStep(rig, '0002_killed', /\{\s+do: 'addColumn'/, step);
    rig.write({ 'storm.config.ts': "export default { migrations: 'migrations' };" });
    const dying = spawn(process.execPath, [CLI, 'migrate', 'up', '--url', rig.url], {
      cwd: rig.root,
      env: { ...process.env, DIE: '1' },
    });
    expect((await once(dying, 'exit'))[1]).to.equal('SIGKILL');
    expect((await users()).map((row) => row.name ?? row.title)).to.eql(['Ada', 'Bob']);
    // As if it had died between a step and the record of that step.
    if (engine.dialect === 'mysql') {
      await rig.sql(
        `update storm_migrations set steps_done = 0, steps_hash = '${stepsHash([])}' where name = '0002_killed'`,
      );
    }
    await rig.migrate('up');
    expect([(await users()).map(({ title }) => title), await rig.migrate('check')]).to.eql([
      ['Ada', 'Bob', 'once'],
      'The database is as the schema says.',
    ]);
  });

  it('are checked against the database, which may have drifted', async () => {
    await rig.change(user({ ...NAME, age: { type: 'integer', default: 1, index: true } }));
    await rig.sql('create table unmentioned (id int)', 'create index by_hand on users (name)');
    await rig.migrate('check');
    await rig.sql(
      'alter table users add column extra int',
      engine.dialect === 'mysql' ? 'drop index users_age_idx on users' : 'drop index users_age_idx',
    );
    rig.setSchema(
      user({
        name: { type: 'string', maxLength: 50, nullable: true },
        age: { type: 'integer', default: 2, index: true },
      }),
    );
    const { message } = await failure(rig.migrate('check'), Error);
    for (const drift of [
      'users.extra: the column is not in',
      'the index on (age) is missing',
      'not varchar(50)',
      'users.name: it is not nullable',
      'users.age: its default is',
    ]) {
      expect(message).to.include(drift);
    }
  });

  it('change a primary key, and the type of a key that has children', async () => {
    const models = (id) => ({ Team: { fields: { id } }, Player: { belongsTo: { team: { model: 'Team' } } } });
    await rig.change({ ...user(NAME), ...models({ type: 'string', maxLength: 5 }) });
    await rig.sql("insert into teams values ('a')", "insert into players (team_id) values ('a')");
    await rig.change({
      ...user({ ...NAME, id: 'integer' }, { primary: 'name' }),
      ...models({ type: 'string', maxLength: 9 }),
    });
    await rig.migrate('check');
    await rig.migrate('down');
    await rig.sql("insert into users (name) values ('Eve')");
    expect([(await users()).map(({ id }) => id), await rig.sql('select team_id from players')]).to.eql([
      [1, 2, 3],
      [{ team_id: 'a' }],
    ]);
  });

  it('refuse a migration table of a later format', async () => {
    await rig.sql('update storm_migrations set format = 2');
    await failure(rig.migrate('up'), Error, 'is of format 2');
  });
});

onRigs('An adopted table', (engine) => {
  it('has its own constraints found by their columns, and keeps its cascade', async () => {
    const rig = await Rig.start(engine);
    await rig.sql(
      'create table shops (code varchar(5) not null primary key, name varchar(9), constraint odd_name unique (name))',
      'create table sales (id int not null primary key, shop_code varchar(5), constraint odd_key foreign key (shop_code) references shops (code) on delete cascade)',
      "insert into shops values ('a', 'x')",
      "insert into sales values (1, 'a')",
    );
    await rig.pull();
    await rig.migrate('baseline');
    const edited = (name) =>
      rig
        .read(`v1/schema/${name}.ts`)
        .replaceAll('maxLength: 5', 'maxLength: 6')
        .replace(', unique: true }', ' }')
        .replace(/ {2}indexes: .*\n/, '');
    const version = rig.nextVersion();
    rig.write({
      [`${version}/schema/shop.ts`]: edited('shop'),
      [`${version}/schema/sale.ts`]: edited('sale'),
    });
    await rig.new('longer');
    await rig.migrate('up');
    await rig.migrate('check');
    await rig.sql("insert into shops values ('sixsix', 'x')", "delete from shops where code = 'a'");
    expect(await rig.sql('select * from sales')).to.eql([]);
  });

  it('is not adopted when it differs from the schema', async () => {
    const rig = await Rig.start(engine);
    await rig.sql('create table users (id int not null primary key)');
    await failure(rig.setSchema(user(NAME)).migrate('baseline'), Error, 'users.name: the column is missing');
    expect(await rig.migrate('status')).to.equal('There are no migrations.');
  });
});

describe('storm-gen migrate, on the command line', () => {
  const schema = (...names) => ({
    'schema/a.ts': IMPORT + names.map((name) => `export const ${name} = defineModel({});\n`).join(''),
  });

  it('writes a migration that compiles, and that plain Node applies without the generator', async () => {
    const project = new Project(schema('User'));
    expect((await project.gen('migrate', 'new', 'first')).output).to.equal(
      'Wrote schema/migrations/0001_first.ts\n  create table users\n',
    );
    expect([
      JSON.parse(project.read('schema/migrations/snapshot.json')).format,
      (await project.typeCheck('schema/migrations/0001_first.ts')).code,
    ]).to.eql([1, 0]);
    expect([
      (await project.gen('migrate', 'check', '--url', 'sqlite:app.db')).code,
      project.list('.').includes('app.db'),
    ]).to.eql([1, false]);
    project.write({
      'deploy.mjs':
        "import { migrate } from 'storm-orm/migrate';\nconsole.log(await migrate({ url: 'sqlite:app.db', folder: 'schema/migrations' }));",
    });
    expect((await run(process.execPath, ['deploy.mjs'], { cwd: project.root })).stdout).to.equal(
      "[ '0001_first' ]\n",
    );
    expect((await project.gen('migrate', 'check', '--url', 'sqlite:app.db')).code).to.equal(0);
  });

  it('detects two branches that each added a migration, and recovers once one is deleted', async () => {
    const [ours, theirs] = [new Project(schema('User')), new Project(schema('Pet'))];
    await Promise.all([ours.gen('migrate', 'new', 'users'), theirs.gen('migrate', 'new', 'pets')]);
    ours.write({
      ...schema('User', 'Pet'),
      'schema/migrations/0001_pets.ts': theirs.read('schema/migrations/0001_pets.ts'),
      'schema/migrations/snapshot.json': '<<<<<<< HEAD',
    });
    const { code, output } = await ours.gen('migrate', 'up', '--url', 'sqlite::memory:');
    expect([code, output.includes('Two branches each added a migration: 0001_pets and 0001_users')]).to.eql([
      1,
      true,
    ]);
    ours.remove('schema/migrations/0001_users.ts');
    expect((await ours.gen('migrate', 'new', 'users')).output).to.equal(
      'Wrote schema/migrations/0002_users.ts\n  create table users\n',
    );
  });
});
