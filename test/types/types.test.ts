import { expect } from 'chai';
import { typeCheck } from '../support/project.js';

describe('The compiler', () => {
  it('takes each right line of the programs in this folder, and refuses each wrong one', async function () {
    this.timeout(180_000);
    const files = ['usage', 'writing', 'querying', 'computed', 'earlier-programs'].map(
      (name) => `test/types/${name}.ts`,
    );
    expect(await typeCheck(files)).to.include({ code: 0, output: '' });
  });
});
