import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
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

interface Block {
  readonly language: string;
  readonly text: string;
}

/** The code blocks from a page's heading to the next. */
function blocksUnder(page: string, heading: string): Block[] {
  const section = readFileSync(page, 'utf8')
    .split(/^(?=## )/m)
    .find((each) => each.startsWith(`${heading}\n`));
  if (!section) throw new Error(`${page} has no heading "${heading}".`);
  return [...section.matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));
}

const FIRST_SCREEN = blocksUnder('README.md', '# Storm');
const PRINTED = '[{"id":1,"login":"ada","level":"admin"}]';

const CONNECT = `
import { connect } from 'storm-orm';
connect(process.argv[2]!).catch((error) => console.log(error.message));
`;

describe('Outside the checkout', function () {
  this.timeout(900_000);
  if (!process.env.STORM_TEST_INSTALLS)
    return it('installing: skipped, since it needs the registry and minutes; set STORM_TEST_INSTALLS=1');

  let folder: string;
  let app: string;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'storm-install-'));
    app = join(folder, 'my app');
    mkdirSync(app);
  });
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
  async function succeed(cwd: string, command: string, ...args: string[]): Promise<string> {
    // The two variables that the docs ask their reader to set.
    const variables = { STORM_GIT: `git+file://${join(folder, 'storm')}`, STORM_CLONE: resolve('.') };
    const { code, output, stdout } = await run(command, args, { cwd, env: { ...env, ...variables } });
    expect(code, `${command} ${args.join(' ')}\n${output}`).to.equal(0);
    return stdout;
  }

  /** Runs each line of the shell blocks, and saves each file. Returns what the last command printed. */
  async function follow(blocks: readonly Block[]): Promise<string> {
    let printed = '';
    for (const { language, text } of blocks) {
      if (language === 'sh') {
        for (const line of text.trim().split('\n')) printed = await succeed(app, 'sh', '-c', line);
        continue;
      }
      const [, name, code] = /^\/\/ (\S+)\n(.*)/s.exec(text);
      const path = join(app, name);
      if (existsSync(path)) expect(readFileSync(path, 'utf8'), `the ${name} that init wrote`).to.equal(code);
      else writeFileSync(path, text);
    }
    return printed;
  }

  /** The test that init wrote, and then the README's in its place, by the command in its first line. */
  async function expectTestsToPass(): Promise<void> {
    const [{ text }] = blocksUnder('README.md', '## A test');
    const [, name, command] = /^\/\/ (\S+), run with: (.+)/.exec(text);
    expect(await succeed(app, 'sh', '-c', command)).to.match(/pass 1\b/);
    writeFileSync(join(app, name), text);
    expect(await succeed(app, 'sh', '-c', command)).to.match(/pass 1\b/);
  }

  /** Where each of Storm's packages came from, which must never be the registry. */
  function origins(): string[] {
    const { packages } = JSON.parse(readFileSync(join(app, 'package-lock.json'), 'utf8'));
    return Object.keys(packages)
      .filter((path) => /node_modules\/storm-\w+$/.test(path))
      .map((path) => `${basename(path)} ${packages[path].resolved.split(':')[0]}`);
  }

  /** A git URL installs only what is committed, so the working tree is committed to a repository of its own. */
  async function commitWorkingTree(): Promise<void> {
    const repository = join(folder, 'storm');
    const files = (
      await succeed('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
    ).split('\0');
    for (const file of files.filter((each) => existsSync(each))) cpSync(file, join(repository, file));
    await succeed(repository, 'git', 'init', '-q');
    await succeed(repository, 'git', 'add', '.');
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    await succeed(repository, 'git', ...identity, 'commit', '-qm', 'Snapshot');
  }

  it("the README's commands take an empty folder to the result that it shows", async () => {
    await commitWorkingTree();
    expect(await follow(FIRST_SCREEN)).to.equal(`${PRINTED}\n`);
    expect(FIRST_SCREEN.at(-1).text).to.include(`# prints ${PRINTED}\n`);
    expect(origins()).to.eql(['storm-orm git+file']);
    await expectTestsToPass();

    // The other pages await at the top level, which the README's package must allow.
    writeFileSync(
      join(app, 'top.mts'),
      "import { User } from './generated/index.js';\nconsole.log(await User.name);",
    );
    expect(await succeed(app, 'npx', 'tsx', 'top.mts')).to.equal('User\n');
  });

  for (const type of ['commonjs', undefined]) {
    it(`the tarballs run the README's example in a package of ${type ?? 'no'} type, which stays CommonJS`, async () => {
      writeFileSync(join(app, 'package.json'), JSON.stringify({ name: 'app', type }));
      writeFileSync(join(app, 'old.js'), "console.log(typeof require('storm-web').createApp);");
      await follow(blocksUnder('docs/generator.md', '## Installing from tarballs'));
      expect(origins()).to.eql(['storm-gen file', 'storm-orm file', 'storm-web file']);

      writeFileSync(join(app, 'connect.ts'), CONNECT);
      for (const [url, driver] of [
        ['sqlite:app.db', 'better-sqlite3'],
        ['postgres://127.0.0.1/app', 'pg'],
        ['mysql://127.0.0.1/app', 'mysql2'],
      ]) {
        expect(await succeed(app, 'npx', 'tsx', 'connect.ts', url)).to.include(`npm install ${driver}`);
      }
      // The checkout's build of the driver stands in for installing it, which would compile SQLite again.
      symlinkSync(resolve('node_modules/better-sqlite3'), join(app, 'node_modules/better-sqlite3'));

      // An existing project skips the first block, and the tarballs have taken the place of `npm install`.
      const rest = FIRST_SCREEN.slice(1).map(({ language, text }) => ({
        language,
        text: text.replace(/^npm install .*\n/gm, ''),
      }));
      expect(await follow(rest)).to.equal(`${PRINTED}\n`);
      await expectTestsToPass();
      expect(manifest(app).type).to.equal(type);
      expect(await succeed(app, process.execPath, 'old.js')).to.equal('function\n');
    });
  }
});
