import { expect } from 'chai';
import { cpSync } from 'node:fs';
import { resolve } from 'node:path';
import { IMPORT, Project, run } from '../support/project.js';

const EXPRESSIONS = [
  "connect('sqlite::memory:')",
  "connect<Tables>('sqlite::memory:')",
  'User.findAll({ include: { posts: { user: true } } })',
  "user.load('posts')",
  'user.toJSON()',
  'user.toJSON({ include: { posts: true } })',
  'user.getChanges()',
  'user.getPosts()',
  '(await User.findAll()).get()',
  '(await User.findAll()).toJSON()',
  "User.search().filterByLogin('a')",
  'User.paginate()',
  'User.stream()',
  "User.countByGroup('login')",
  'User.schemas',
  'User.schemas.create',
  'User.schemas.filter.parse({})',
  'User.getLoader()',
  "({ id: gt(1), posts: has(), login: or('a', 'b') })",
  "User.select({ login: true, posts: { user: true }, numberOfPosts: true, few: subset('posts', { limit: 1 }, { id: true }) })",
  "User.select({ login: true, n: count(), total: sum('posts.id') })",
  "User.pluck('login')",
  "User.findAll({ include: { few: subset('posts', { id: gt(1), include: { user: true } }) } })",
  "user.toJSON({ include: { few: subset('posts') } })",
  'user.getPosts({ include: { user: true } })',
  "subset('posts', { user: has(), where: or({ id: 1 }), order: expr`id desc` })",
  '({ shout: expr<string>`upper(login)`, n: count(), total: sum(expr<number>`id`) })',
  "({ login: ignoreCase('a'), data: at(['a'], includes(1)) })",
  "database.search('users').leftJoinUsing('posts', 'id')",
  "database.search('users').getCollection()",
  'database.model({ a: 1 })',
  'database.collection()',
  'database.kysely',
  'testDatabaseHooks(models)',
  'useTestDatabase(models)',
  'fixture(User)',
  'onLoaderOfModel(User)',
  "onLoaderOfModel(User).whenCalled('count')",
  "migrationStatus({ database, folder: '' })",
];

describe('A project that emits declarations', () => {
  it('can export what Storm answers without naming its type', async () => {
    const project = new Project({
      'schema/all.ts': `${IMPORT}export const User = defineModel({ fields: { login: 'string' }, hasMany: { posts: { model: 'Post' } } });
        export const Post = defineModel({ belongsTo: { user: { model: 'User' } } });`,
      'main.ts': `import { at, connect, count, expr, gt, has, ignoreCase, includes, or, subset, sum, type Database } from 'storm-orm';
        import { migrationStatus } from 'storm-orm/migrate';
        import { fixture, onLoaderOfModel, testDatabaseHooks, useTestDatabase } from 'storm-orm/testing';
        import { models, User, type Tables } from './generated/index.js';
        declare const user: User, database: Database<Tables>;
        ${EXPRESSIONS.map((expression, n) => `export const f${n} = async () => ${expression};`).join('\n')}`,
    });
    await project.gen();
    // As it is installed, since through the workspace's link any file could be named by a relative path.
    for (const part of ['package.json', 'dist'])
      cpSync(`packages/runtime/${part}`, project.path(`node_modules/storm-orm/${part}`), { recursive: true });
    const flags =
      '--ignoreConfig --strict --skipLibCheck --declaration --emitDeclarationOnly --outDir out --module nodenext --types node main.ts';
    const { output } = await run(
      process.execPath,
      [resolve('node_modules/typescript/bin/tsc'), ...flags.split(' ')],
      { cwd: project.root },
    );
    expect(output).to.equal('');
    expect(project.read('out/main.d.ts')).to.include(`f${EXPRESSIONS.length - 1}`);
  });
});
