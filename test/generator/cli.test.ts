import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { CLI, IMPORT, Project, run } from '../support/project.js';

const model = (name, fields = "title: 'string'") =>
  `${IMPORT}export const ${name} = defineModel({ fields: { ${fields} } });\n`;
const twoModels = () =>
  new Project({ 'schema/post.ts': model('BlogPost'), 'schema/deep/er/tag.ts': model('Tag') });

describe('storm-gen', () => {
  it('writes a file for each model and an index, with the same bytes wherever it runs', async () => {
    const [first, second] = [twoModels(), twoModels()];
    expect(await first.gen()).to.include({ code: 0, output: '2 models; wrote 3 files in generated/\n' });
    await second.gen();
    expect(first.list('generated')).to.eql(['blog-post.ts', 'index.ts', 'tag.ts']);
    for (const name of first.list('generated'))
      expect(second.read(`generated/${name}`)).to.equal(first.read(`generated/${name}`));
  });

  it('takes a subclass that the models folder passes on, and not twice through an index', async () => {
    const project = twoModels();
    project.write({
      'schema/models/post.ts': "export { BlogPost } from '../../src/post.js';",
      'src/post.ts':
        "import { BlogPostBase } from '../generated/blog-post.js';\nexport class BlogPost extends BlogPostBase {}",
      'schema/models/tag.ts':
        "import { TagBase as Base } from '../../generated/tag.js';\nexport class Tag extends Base {}",
      'schema/models/index.ts': "export { Tag } from './tag.js';",
    });
    await project.gen();
    expect(project.read('generated/index.ts'))
      .to.include("{ BlogPost } from '../schema/models/post.js'")
      .and.include("{ Tag } from '../schema/models/tag.js'");
  });

  it('refuses --check on a command, which would write in spite of it', async () => {
    const project = twoModels();
    const { code, output } = await project.gen('migrate', 'new', 'first', '--check');
    expect([code, existsSync(project.path('schema/migrations'))]).to.eql([1, false]);
    expect(output).to.include('--check is for generating');
  });

  it('names the shared file that does not parse', async () => {
    const project = twoModels();
    project.write({ 'shared.ts': 'export const = ;', 'schema/a.ts': "import '../shared.js';" });
    expect((await project.gen()).output).to.include('shared.ts:1');
  });

  it("rewrites only what changed, removes a deleted model's file, and leaves the user's own", async () => {
    const project = twoModels();
    project.write({ 'generated/mine.ts': 'export {};\n' });
    await project.gen();
    const before = project.snapshot();
    project.write({ 'schema/post.ts': model('BlogPost', "body: 'text'") });
    await project.gen();
    const after = project.snapshot();
    expect(Object.keys(after).filter((name) => after[name][1] !== before[name][1])).to.eql(['blog-post.ts']);

    project.remove('schema/deep');
    expect((await project.gen()).output).to.include('removed 1');
    expect(project.list('generated')).to.eql(['blog-post.ts', 'index.ts', 'mine.ts']);
  });

  it('never overwrites a file that it did not write', async () => {
    const project = twoModels();
    project.write({ 'generated/tag.ts': 'mine' });
    const { code, output } = await project.gen();
    expect([code, project.list('generated'), project.read('generated/tag.ts')]).to.eql([
      1,
      ['tag.ts'],
      'mine',
    ]);
    expect(output).to.include('did not write generated/tag.ts');
  });

  it('exits with 1 under --check when the code is missing, stale or left over, and writes nothing', async () => {
    const project = twoModels();
    expect([(await project.gen('--check')).code, existsSync(project.path('generated'))]).to.eql([1, false]);
    await project.gen();
    project.write({ 'generated/tag.ts': project.read('generated/tag.ts').replaceAll('\n', '\r\n') });
    expect((await project.gen('--check')).code).to.equal(0);
    project.remove('schema/deep');
    const { code, output } = await project.gen('--check');
    expect([code, project.list('generated').length]).to.eql([1, 3]);
    expect(output)
      .to.include('generated/tag.ts')
      .and.include('generated/index.ts')
      .and.not.include('blog-post');
  });

  it('takes its folders from storm.config.ts, and before that from --schema and --out', async () => {
    const project = new Project({
      'storm.config.ts':
        "export default { schema: 'db', models: 'src/models', out: 'src/gen', importExtension: '', dialect: 'sqlite' };",
      'db/a.ts': model('Post', "at: 'datetime'"),
      'db/migrations/one.ts': 'throw new Error("not a schema");',
      'src/models/post.ts': "import { PostBase } from '../gen/post';\nexport class Post extends PostBase {}",
      'other/a.ts': model('Tag'),
    });
    await project.gen();
    expect(project.read('src/gen/index.ts')).to.include("import { Post } from '../models/post';");
    expect(project.read('src/gen/post.ts')).to.include('  at: string;');
    await project.gen('--schema', 'other', '--out', 'elsewhere');
    expect(project.list('elsewhere')).to.eql(['index.ts', 'tag.ts']);

    project.write({ 'storm.config.ts': "export default { outt: 'x' };" });
    expect((await project.gen()).output).to.include(
      'storm.config.ts:1 no option "outt". Did you mean "out"?',
    );
  });

  it('says what to do when there is no schema, and keeps the generated code', async () => {
    const project = twoModels();
    await project.gen();
    project.write({ 'empty/helper.ts': 'export const x = 1;' });
    for (const folder of ['missing', 'empty']) {
      const { code, output } = await project.gen('--schema', folder);
      expect([code, output.includes('storm-gen init'), project.list('generated').length]).to.eql([
        1,
        true,
        3,
      ]);
    }
  });

  it('follows imports and re-exports between schema files', async () => {
    const project = new Project({
      'schema/all.ts': "export * from './post.js';",
      'schema/shared.ts': "export const named = { name: 'string' } as const;",
      'schema/post.ts': `import { named } from './shared.js';\n${model('Post', '...named')}`,
    });
    expect((await project.gen()).code).to.equal(0);
    expect(project.read('generated/post.ts'))
      .to.include('from schema/post.ts')
      .and.include('getName(): string');
  });

  it('watches, survives a broken schema, and generates again once it is mended', async () => {
    const project = twoModels();
    const watcher = spawn(process.execPath, [CLI, '--watch'], { cwd: project.root });
    let printed = '';
    for (const stream of [watcher.stdout, watcher.stderr])
      stream.on('data', (data) => watcher.emit('printed', (printed += data)));
    const until = async (text) => {
      while (!printed.includes(text)) await once(watcher, 'printed');
      printed = '';
    };
    try {
      await until('wrote 3 files');
      project.write({ 'schema/post.ts': 'export const = ;' });
      await until('schema/post.ts:1 syntax error');
      project.write({ 'schema/post.ts': 'console.log("leaving"); process.exit(3);' });
      await until('leaving');
      project.write({ 'schema/post.ts': model('Article') });
      await until('removed 1');
      expect(project.list('generated')).to.eql(['article.ts', 'index.ts', 'tag.ts']);
    } finally {
      watcher.kill();
      await once(watcher, 'exit');
    }
  });
});

describe('storm-gen init', () => {
  const RUNNERS = {
    'node:test': [{}, ['--import=tsx', '--test']],
    mocha: [{ mocha: '*' }, ['--import=tsx', '../../../node_modules/mocha/bin/mocha.js', '--no-config']],
    vitest: [{ vitest: '*' }, ['../../../node_modules/vitest/vitest.mjs', 'run']],
  };
  const TYPES = [undefined, 'commonjs', 'module'];
  for (const [n, [runner, [devDependencies, command]]] of Object.entries(RUNNERS).entries()) {
    // Each run costs seconds, so every pairing is tried only with the other slow tests of installing.
    for (const type of process.env.STORM_TEST_INSTALLS ? TYPES : [TYPES[n]]) {
      it(`writes a schema, and a test that passes under ${runner}, in a package of ${type ?? 'no'} type`, async () => {
        const manifest = JSON.stringify({ type, devDependencies });
        const project = new Project({ 'package.json': manifest });
        await project.gen('init');
        await project.gen();
        const { code, output } = await run(process.execPath, [...command, 'test/user.test.ts'], {
          cwd: project.root,
          env: { NO_COLOR: '1' },
        });
        expect(code, output).to.equal(0);
        expect(output).to.match(/pass 1\b|1 passing|1 passed/);
        expect(project.read('package.json')).to.equal(manifest);
      });
    }
  }

  it('overwrites nothing', async () => {
    const project = new Project({ 'test/user.test.ts': 'mine' });
    expect((await project.gen('init')).output)
      .to.include('Wrote schema/user.ts')
      .and.include('Kept test/user.test.ts');
    project.write({ 'schema/user.ts': 'mine too' });
    expect((await project.gen('init')).output).to.include('nothing was written');
    expect([project.read('test/user.test.ts'), project.read('schema/user.ts')]).to.eql(['mine', 'mine too']);
  });
});
