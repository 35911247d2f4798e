import { expect } from 'chai';
import fc from 'fast-check';
import { QueryError } from 'storm-orm';
import { TokenReader } from '../../packages/runtime/dist/query/expressions/token-reader.js';
import { Sample } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';

const WORDS = [
  'whole',
  'label',
  'price',
  'flag',
  'data',
  'at',
  'samples.',
  'and',
  'OR',
  'not',
  'in',
  'is',
  'null',
  'like',
  'between',
  'true',
  '(',
  ')',
  ',',
  '=',
  '<>',
  '<',
  '>=',
  '1',
  '-2.5',
  '1e999',
  '9'.repeat(30),
  "'a'",
  "'",
  '"',
  '`',
  '[',
  '%s',
  '%',
  '\\',
  '--',
  ';',
  '\0',
  '\ud83d',
  'é',
];
const word = fc.constantFrom(...WORDS);
const comparison = fc
  .tuple(
    fc.constantFrom(...WORDS.slice(0, 6)),
    fc.constantFrom('=', '<', 'like', 'in (', 'is', 'not between 1 and'),
    word,
    fc.constantFrom('', '', ')'),
  )
  .map((parts) => parts.join(' '));
const where = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.array(word, { maxLength: 12 }).map((words) => words.join(' ')),
  fc.array(word, { maxLength: 12 }).map((words) => words.join('')),
  fc.array(comparison, { minLength: 1, maxLength: 2 }).map((parts) => parts.join(' or ')),
);

/** The database must never be the one to refuse: what parses is a Query that runs. */
async function outcomeOf(filter) {
  try {
    await Sample.countBy({ where: filter });
    return 'query';
  } catch (error) {
    if (!(error instanceof QueryError) || error.cause) throw error;
    return 'refused';
  }
}

onEveryEngine('The where parser', () => {
  it('gives a Query or a QueryError for any string', async () => {
    const outcomes = new Set();
    const values = fc.array(fc.anything({ withBigInt: true, withDate: true }), { maxLength: 1 });
    const property = fc.asyncProperty(
      where,
      values,
      async (text, given) => void outcomes.add(await outcomeOf([text, ...given])),
    );
    await fc.assert(property, { seed: 4, numRuns: 3000, includeErrorInReport: true });
    expect([...outcomes]).to.have.members(['query', 'refused']);
  });

  it('looks at each token a bounded number of times, whatever is repeated', async () => {
    const { peek } = TokenReader.prototype;
    let looks = 0;
    TokenReader.prototype.peek = function (ahead) {
      looks++;
      return peek.call(this, ahead);
    };
    try {
      const property = fc.asyncProperty(
        fc.oneof(where, comparison),
        fc.constantFrom('', ' ', ' or ', ' and not '),
        async (part, joint) => {
          const text = Array(300).fill(part).join(joint);
          looks = 0;
          await outcomeOf(text);
          expect(looks).to.be.at.most(10 * text.length + 10);
        },
      );
      await fc.assert(property, { seed: 4, numRuns: 100, includeErrorInReport: true });
    } finally {
      TokenReader.prototype.peek = peek;
    }
  });
});
