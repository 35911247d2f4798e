import { expect } from 'chai';
import { stormQueries, writeRing } from '../../scripts/bench/models.js';
import { IMPORT, Project, run } from '../support/project.js';

describe('storm-gen, when it has run before', () => {
  it('still sees a change in an imported file, in the environment, and in what it wrote', async () => {
    const project = new Project({
      'node_modules/.keep': '',
      'limit.ts': 'export const limit = 10;',
      'schema/a.ts': `${IMPORT}import { limit } from '../limit.js';\nexport const A = defineModel({ table: process.env.TABLE ?? 'a', fields: { b: { type: 'string', maxLength: limit } } });`,
    });
    const changes = [
      () => {},
      () => project.write({ 'limit.ts': 'export const limit = 11;' }),
      () => (project.env = { TABLE: 'other' }),
      () => project.write({ 'generated/a.ts': `${project.read('generated/a.ts')}// edited` }),
    ];
    for (const change of changes) {
      change();
      expect((await project.gen()).output).to.include('wrote');
    }
    expect([(await project.gen()).output, project.list('node_modules/.cache/storm-gen').length]).to.eql([
      '1 model; generated/ is up to date.\n',
      1,
    ]);
  });
});

describe('The types of 50 models, with a query on each', () => {
  it('stay within their budget of instantiations', async () => {
    const project = new Project({ 'queries.ts': stormQueries(50) });
    writeRing(50, project.root);
    await project.gen();
    const flags =
      '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node --extendedDiagnostics';
    const { code, output } = await run(process.execPath, [
      'node_modules/typescript/bin/tsc',
      ...flags.split(' '),
      project.path('queries.ts'),
    ]);
    expect(code, output).to.equal(0);
    expect(Number(/Instantiations:\s+(\d+)/.exec(output)[1])).to.be.below(30_000);
  });
});
