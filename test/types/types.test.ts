import { expect } from 'chai';
import { typeCheck } from '../support/project.js';

describe('The compiler', () => {
  it('takes each right line of usage.ts and writing.ts, and refuses each wrong one', async function () {
    this.timeout(180_000);
    expect(await typeCheck(['test/types/usage.ts', 'test/types/writing.ts'])).to.include({
      code: 0,
      output: '',
    });
  });
});
