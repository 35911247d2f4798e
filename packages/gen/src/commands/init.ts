import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringLiteral } from '../emit/literals.js';
import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import { schemaFiles } from '../read/files.js';

const SCHEMA = `import { defineModel } from 'storm-orm/schema';

export const User = defineModel({
  fields: {
    login: { type: 'string', maxLength: 40, unique: true },
    level: { type: 'enum', values: ['guest', 'admin'], default: 'guest' },
  },
});
`;

const RUNNERS = {
  vitest: {
    imports: "import * as hooks from 'vitest';\nimport { describe, it } from 'vitest';\n",
    options: ', { hooks }',
    command: 'npx vitest run',
  },
  mocha: {
    imports: "import { describe, it } from 'mocha';\n",
    options: '',
    command: 'npx mocha --import tsx',
  },
  node: {
    imports: "import * as hooks from 'node:test';\nimport { describe, it } from 'node:test';\n",
    options: ', { hooks }',
    command: 'npx tsx --test',
  },
};

type Runner = (typeof RUNNERS)['node'];

function testFile({ imports, options }: Runner, index: string): string {
  return `import assert from 'node:assert/strict';
${imports}import { fixture, useTestDatabase } from 'storm-orm/testing';
import { models, User } from ${stringLiteral(index)};

describe('User', () => {
  useTestDatabase(models${options});

  it('is found by its level', async () => {
    await fixture(User, { login: 'ada', level: 'admin' });
    await fixture(User, { login: 'bob' });

    const admins = await User.findAllBy({ level: 'admin' });
    assert.deepEqual(admins.map((user) => user.login), ['ada']);
  });
});
`;
}

function runnerOf(root: string): Runner {
  const path = join(root, 'package.json');
  const manifest = existsSync(path) ? readFileSync(path, 'utf8') : '';
  return /"vitest"\s*:/.test(manifest)
    ? RUNNERS.vitest
    : /"mocha"\s*:/.test(manifest)
      ? RUNNERS.mocha
      : RUNNERS.node;
}

/** Writes a first schema, and a test for the runner that the project has. It overwrites nothing. */
export function init(settings: Settings): void {
  const { root, schema, out, importExtension } = settings;
  const [existing] = schemaFiles(settings);
  if (existing)
    return console.log(
      `${shown(root, existing)} is there already, so nothing was written. Generate its models with: npx storm-gen`,
    );

  const runner = runnerOf(root);
  const test = join(root, 'test', 'user.test.ts');
  const index = `${shown(dirname(test), out).replace(/^(?!\.\.)/, './')}/index${importExtension}`;
  for (const [path, text] of [
    [join(schema, 'user.ts'), SCHEMA],
    [test, testFile(runner, index)],
  ] as const) {
    const kept = existsSync(path);
    mkdirSync(dirname(path), { recursive: true });
    if (!kept) writeFileSync(path, text, { flag: 'wx' });
    console.log(kept ? `Kept ${shown(root, path)}, which was there.` : `Wrote ${shown(root, path)}`);
  }
  console.log(`\nNext:\n  npx storm-gen\n  ${runner.command} ${shown(root, test)}`);
}
