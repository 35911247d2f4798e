import { expect } from 'chai';
import fc from 'fast-check';
import { count, expr, QueryError } from 'storm-orm';
import { TokenReader } from '../../packages/runtime/dist/query/expressions/token-reader.js';
import { Item } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { onConnection } from '../support/helpers.js';
import { Random } from '../support/random.js';
import { Expressions } from './queries/expressions.js';

const WORDS = [
  'whole',
  'label',
  'price',
  'flag',
  'data',
  'at',
  'items.',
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
  ...[
    '+',
    '-',
    '*',
    '/',
    '||',
    '.',
    'case when',
    'then',
    'else',
    'end',
    'where',
    'distinct',
    'desc',
    'nulls last',
  ],
  ...[
    'lower(',
    'round(',
    'coalesce(',
    'year(',
    'substr(',
    'addDays(',
    'now()',
    'count(',
    'sum(',
    'max(',
    'exists(',
  ],
  ...['parent.', 'children', 'children.', 'all.', 'numberOfChildren', 'Item.', 'constructor', '__proto__'],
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
async function outcomeOf(filter, run = () => Item.countBy({ where: filter })) {
  try {
    await run();
    return 'query';
  } catch (error) {
    if (!(error instanceof QueryError) || error.cause) throw error;
    return 'refused';
  }
}

const MARK = 'zq9';

/** Sound expressions, with a few words dropped, repeated or replaced. Every text and unknown name in them has the mark. */
function* damagedExpressions(count) {
  const random = new Random(4);
  const expressions = new Expressions(random, false);
  for (let n = 0; n < count; n++) {
    const text = expressions
      .condition([['Item', '']], 2)
      .map((piece) =>
        typeof piece === 'string' ? piece : random.pick([`'${MARK}'' --'`, '1', "'2000-01-01'"]),
      )
      .join('');
    const words = text.match(/'(?:[^']|'')*'|[\w.]+|[<=>|]+|\S/g);
    for (let left = random.below(3); left > 0; left--) {
      const others = random.pick([[], [random.pick(words)], [random.pick(WORDS)], [MARK], [`"${MARK}"`]]);
      words.splice(random.below(words.length), random.below(2), ...others);
    }
    yield words.join(' ');
  }
}

onSqlEngines('A damaged expression', (engine) => {
  it('gives a Query or a QueryError wherever it stands, and none of its text reaches the SQL', async () => {
    const outcomes = { query: 0, refused: 0 };
    const sent = await onConnection({ url: engine.url }, async () => {
      for (const text of damagedExpressions(600)) {
        const tagged = expr(Object.assign([text], { raw: [text] }));
        const USES = [
          () => Item.countBy({ where: text }),
          () => Item.select({ [MARK]: tagged }, { order: tagged }),
          () => Item.select({ flag: true, n: count() }, { order: text }, { having: text }),
        ];
        for (const use of USES) outcomes[await outcomeOf(text, use)]++;
      }
    });
    expect(Math.min(outcomes.query, outcomes.refused)).to.be.above(200);
    expect(sent.filter(({ sql }) => sql.includes(MARK))).to.eql([]);
    expect(JSON.stringify(sent.map(({ parameters }) => parameters.map(String)))).to.include(MARK);
  });
});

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
