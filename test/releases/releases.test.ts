import { cpSync, readdirSync } from 'node:fs';
import { expect } from 'chai';
import { Project } from '../support/project.js';

// Each folder here is what a release made: generated code, migrations and a database. None is ever edited.

const ENTRY = {
  id: 1,
  whole: Number.MAX_SAFE_INTEGER,
  ratio: 0.1,
  big: '-9223372036854775808',
  price: '2.30',
  wide: '1234567890123456789012345.00001',
  body: 'é👍',
  code: '00000000-0000-4000-8000-00000000000a',
  mood: 'wild',
  flag: true,
  at: '2001-02-03T04:05:06.789Z',
  day: '2001-02-03',
  clock: '13:05:00',
  data: { a: [1, null] },
  bytes: 'AP8=',
  journalId: 1,
};

const SCRIPT = `
import { connect } from 'storm-orm';
import { Entry, Journal } from './generated/index.js';
const database = await connect('sqlite:database.sqlite');
const journal = await (await Journal.findOrThrow(1, { withDeleted: true })).restore();
const [entry] = await journal.getEntries();
const { id, ...values } = entry!;
console.log(JSON.stringify([journal.version, entry, (await Entry.create(values)).id]));
await database.close();
`;

function copyOf(release) {
  const project = new Project();
  cpSync(`test/releases/${release}`, project.root, { recursive: true });
  return project;
}

for (const release of readdirSync('test/releases').filter((name) => /^\d/.test(name))) {
  describe(`What release ${release} made`, () => {
    it('has generated code that compiles, and that reads and writes its database', async () => {
      const project = copyOf(release);
      const { code, output } = await project.script(SCRIPT);
      expect(code, output).to.equal(0);
      const [version, entry, nextId] = JSON.parse(output);
      expect([version, nextId]).to.eql([3, 2]);
      expect(entry).to.deep.include(ENTRY);
      expect(await project.typeCheck('script.ts')).to.include({ code: 0 });
    });

    it('has migrations that are known as applied, run again, and can be followed', async () => {
      const project = copyOf(release);
      const migrate = (...args) => project.gen('migrate', ...args);
      expect((await migrate('status', '--url', 'sqlite:database.sqlite')).output).to.equal(
        'applied  0001_journals\n',
      );
      project.write({
        'schema/more.ts':
          "import { defineModel } from 'storm-orm/schema';\nexport const More = defineModel({});",
      });
      expect((await migrate('new', 'more')).output).to.match(/0002_more.ts\n {2}create table mores\n$/);
      for (const url of ['sqlite:database.sqlite', 'sqlite:new.sqlite'])
        for (const command of ['up', 'check'])
          expect(await migrate(command, '--url', url)).to.include({ code: 0 });
    }).timeout(120_000);
  });
}

describe('Generated code from a later release', () => {
  it('says to run storm-gen', async () => {
    const project = copyOf('0.1.0');
    project.write({
      'generated/entry.ts': project.read('generated/entry.ts').replace('format: 1', 'format: 999'),
    });
    expect((await project.script(SCRIPT)).output)
      .to.include('another version of Storm')
      .and.include('run storm-gen');
  });
});
