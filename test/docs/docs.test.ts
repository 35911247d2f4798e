import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect } from 'chai';
import { CLI, Project, run } from '../support/project.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const ASSERTION = `import assertions from 'node:assert/strict';
const same = (actual: unknown, expected: unknown) => assertions.deepEqual(JSON.parse(JSON.stringify(actual)), expected);
`;

function withAssertions(code) {
  const asserted = code.replace(/^(\s*)(.+); \/\/ => (.+)$/gm, '$1same($2, $3);');
  return asserted === code ? code : ASSERTION + asserted;
}

/** The files that a page's blocks make up. Blocks with no name, and hidden ones, are one script. */
function filesOf(page) {
  const files = {};
  for (const [, shown, hidden] of readFileSync(page, 'utf8').matchAll(
    /^```ts\n(.*?)^```|^<!--\n(.*?)^-->/gms,
  )) {
    const name = /^\/\/ (\S+\.m?ts)\b/.exec(shown ?? '')?.[1] ?? `${basename(page, '.md')}.page.ts`;
    files[name] = (files[name] ?? '') + (shown ?? hidden);
  }
  return Object.entries(files).map(([name, code]) => [name, withAssertions(code)]);
}

describe('The docs', () => {
  it('have examples that compile, run, and answer what they say', async function () {
    this.timeout(300_000);
    const files = PAGES.flatMap(filesOf);
    const names = files.map(([name]) => name);
    expect(new Set(names).size, 'two pages write one file').to.equal(names.length);
    const project = new Project(Object.fromEntries(files));
    expect(await project.gen()).to.include({ code: 0 });
    const checking = project.typeCheck(...names);
    for (const name of names.filter((each) => /^main\.ts$|\.(page\.ts|test\.ts|mts)$/.test(each))) {
      const { code, output } = await run(process.execPath, ['--import=tsx', name], {
        cwd: project.root,
        env: { STORM_TEST_URL: '' },
      });
      expect(code, `${name}\n${output}`).to.equal(0);
    }
    expect(await checking).to.include({ output: '', code: 0 });
  });

  it("show the example's diagram as storm-gen prints it", async () => {
    const { stdout } = await run(process.execPath, [CLI, 'diagram']);
    expect(stdout).to.include('User ||--o{ Subscription : "user"');
    expect(readFileSync('docs/generator.md', 'utf8')).to.include(`\`\`\`mermaid\n${stdout}\`\`\``);
  });

  it("never install Storm's packages by name, since they are not on npm", () => {
    const readmes = ['runtime', 'gen', 'web'].map((folder) => `packages/${folder}/README.md`);
    for (const page of [...PAGES, ...readmes])
      expect(readFileSync(page, 'utf8'), page).not.to.match(
        /\b(?:npm|pnpm|yarn|bun) (?:install|i|add)\b[^\n#`&]* storm-(?:orm|gen|web)\b/,
      );
  });

  it('have links that lead to pages and headings', () => {
    const anchor = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    for (const page of PAGES) {
      for (const [link, path, heading] of readFileSync(page, 'utf8').matchAll(
        /\]\(([^)#:]*)(?:#([^)]+))?\)/g,
      )) {
        const target = path ? join(dirname(page), path) : page;
        expect(existsSync(target), `${page}: ${link}`).to.equal(true);
        if (heading)
          expect(
            [...readFileSync(target, 'utf8').matchAll(/^#+ (.+)$/gm)].map(([, text]) => anchor(text)),
            `${page}: ${link}`,
          ).to.include(heading);
      }
    }
  });
});
