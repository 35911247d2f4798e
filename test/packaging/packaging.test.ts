import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect } from 'chai';
import { run } from '../support/project.js';

const manifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

describe('The root package, which a git URL installs', () => {
  const [root, runtime, gen] = ['.', 'packages/runtime', 'packages/gen'].map(manifest);
  const within = (folder, paths) =>
    Object.fromEntries(
      Object.entries(paths).map(([name, path]) => [name, path.replace(/^(\.\/)?dist/, `$1${folder}/dist`)]),
    );

  it("has the two packages' dependencies, peers, entry points and version", () => {
    const { 'storm-orm': required, ...dependencies } = { ...runtime.dependencies, ...gen.dependencies };
    expect(root.dependencies).to.eql(dependencies);
    expect([root.peerDependencies, root.peerDependenciesMeta]).to.eql([
      runtime.peerDependencies,
      runtime.peerDependenciesMeta,
    ]);
    expect([root.exports, root.bin]).to.eql([
      within('packages/runtime', runtime.exports),
      within('packages/gen', gen.bin),
    ]);
    expect([runtime.version, gen.version, required]).to.eql([root.version, root.version, root.version]);
  });
});

const SCRIPT = `
import { connect } from 'storm-orm';
import { models, User } from './generated/index.js';

async function main() {
  const database = await connect(process.argv[2]!);
  await database.createTables(models);
  await User.create({ login: 'ada' });
  console.log(JSON.stringify(await User.findFirstBy({ login: 'ada' })));
  await database.close();
}
main().catch((error) => console.log(error.message));
`;

describe('In an empty folder outside the checkout', function () {
  this.timeout(900_000);
  if (!process.env.STORM_TEST_INSTALLS)
    return it('installing: skipped, since it needs the registry and minutes; set STORM_TEST_INSTALLS=1');

  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'storm-install-'))));
  afterEach(() => rmSync(folder, { recursive: true, force: true }));

  // What `npm test` sets would point npm, and npx, back at the checkout.
  const env = {
    ...Object.fromEntries(
      Object.keys(process.env)
        .filter((name) => /^npm_(?!config_(nodedir|registry|cafile))/.test(name))
        .map((name) => [name, undefined]),
    ),
    PATH: process.env.PATH.split(':')
      .filter((path) => !path.includes('node_modules'))
      .join(':'),
  };
  async function succeed(cwd, command, ...args) {
    const { code, output, stdout } = await run(command, args, { cwd, env });
    expect(code, `${command} ${args.join(' ')}\n${output}`).to.equal(0);
    return stdout;
  }

  async function tryAsNewcomer(type, ...packages) {
    const app = join(folder, 'my app');
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), JSON.stringify({ name: 'app', type }));
    writeFileSync(join(app, 'main.ts'), SCRIPT);
    await succeed(app, 'npm', 'install', ...packages, 'tsx');
    await succeed(app, 'npx', 'storm-gen', 'init');
    await succeed(app, 'npx', 'storm-gen');
    expect(await succeed(app, 'npx', 'tsx', '--test', 'test/user.test.ts')).to.match(/pass 1\b/);
    for (const [url, driver] of [
      ['sqlite:app.db', 'better-sqlite3'],
      ['postgres://127.0.0.1/app', 'pg'],
      ['mysql://127.0.0.1/app', 'mysql2'],
    ]) {
      expect(await succeed(app, 'npx', 'tsx', 'main.ts', url)).to.include(`npm install ${driver}`);
    }
    // The checkout's build of the driver stands in for installing it, which would compile SQLite again.
    symlinkSync(resolve('node_modules/better-sqlite3'), join(app, 'node_modules/better-sqlite3'));
    expect(await succeed(app, 'npx', 'tsx', 'main.ts', 'sqlite:app.db')).to.equal(
      '{"id":1,"login":"ada","level":"guest"}\n',
    );
  }

  it('the packed packages take a newcomer from init to a saved row', async () => {
    await succeed(
      '.',
      'npm',
      'pack',
      '-w',
      'packages/runtime',
      '-w',
      'packages/gen',
      '--pack-destination',
      folder,
    );
    await tryAsNewcomer('commonjs', ...readdirSync(folder).map((name) => join(folder, name)));
  });

  it('a git URL takes a newcomer from init to a saved row', async () => {
    const repository = join(folder, 'storm');
    const files = (
      await succeed('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
    ).split('\0');
    for (const file of files.filter((each) => existsSync(each))) cpSync(file, join(repository, file));
    await succeed(repository, 'git', 'init', '-q');
    await succeed(repository, 'git', 'add', '.');
    await succeed(
      repository,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.com',
      'commit',
      '-qm',
      'Snapshot',
    );
    await tryAsNewcomer('module', `git+file://${repository}`);
  });
});
