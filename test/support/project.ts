import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

export const CLI = resolve('packages/gen/dist/cli.js');
export const IMPORT = "import { defineModel } from 'storm-orm/schema';\n";

const STRICT = [
  '--strict',
  '--exactOptionalPropertyTypes',
  '--noUncheckedIndexedAccess',
  '--erasableSyntaxOnly',
  '--verbatimModuleSyntax',
  '--noUnusedLocals',
];

/** Runs a command to its end, and answers its exit code and all that it printed. */
export function run(command, args, options = {}) {
  return new Promise((done) => {
    execFile(
      command,
      args,
      { maxBuffer: 1e8, ...options, env: { ...process.env, ...options.env } },
      (error, stdout, stderr) =>
        done({ code: error ? (error.code ?? 1) : 0, output: stdout + stderr, stdout }),
    );
  });
}

export function typeCheck(files, cwd = '.') {
  const options = [
    '--ignoreConfig',
    '--noEmit',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    '--types',
    'node',
    ...STRICT,
  ];
  return run(process.execPath, [resolve('node_modules/typescript/bin/tsc'), ...options, ...files], { cwd });
}

/** A user's project. It is inside the checkout, so that it finds the packages, on a path with a space and an accent. */
export class Project {
  constructor(files = {}) {
    mkdirSync('test/.scratch', { recursive: true });
    this.root = resolve(mkdtempSync('test/.scratch/my projé '));
    this.write({ 'package.json': '{ "type": "module" }', ...files });
    projects.push(this);
  }

  path(name) {
    return join(this.root, name);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), content);
    }
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8');
  }

  remove(name) {
    rmSync(this.path(name), { recursive: true });
  }

  list(folder) {
    return readdirSync(this.path(folder)).sort();
  }

  /** The content and inode of each file in a folder. A file that is written again has another inode. */
  snapshot(folder = 'generated') {
    return Object.fromEntries(
      this.list(folder).map((name) => [
        name,
        [this.read(`${folder}/${name}`), statSync(this.path(`${folder}/${name}`)).ino],
      ]),
    );
  }

  gen(...args) {
    return run(process.execPath, [CLI, ...args], { cwd: this.root, env: { DATABASE_URL: '', ...this.env } });
  }

  /** Runs a script in the project. */
  script(text, env?) {
    this.write({ 'script.ts': text });
    return run(process.execPath, ['--import=tsx', 'script.ts'], { cwd: this.root, env });
  }

  typeCheck(...files) {
    return typeCheck(files.length > 0 ? files : ['generated/index.ts'], this.root);
  }
}

const projects = [];
afterEach(() => {
  for (const project of projects.splice(0)) rmSync(project.root, { recursive: true, force: true });
});
