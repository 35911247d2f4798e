import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect } from 'chai';

const FOLLOW = `
  const { connect } = await import('storm-orm');
  const { Author, Book, Cat, Person } = await import('./test/generated/index.ts');
  await connect('volatile:');
  await Author.create({ name: 'Ada', books: [new Book({ title: 'Notes', pages: 400 })] });
  await Person.create({ cats: [new Cat({ name: 'Tom' })] });
  const [book] = await (await Author.find(1)).getBooks();
  const author = await (await Book.find(1)).getAuthor();
  console.log(book.isLong(), author.greet(), ...(await (await Person.find(1)).getCats()).getNames());
`;

const FIRSTS = [
  ...readdirSync('test/schema/models').map((file) => `test/schema/models/${file}`),
  'test/generated/index.ts',
  'test/generated/tag.ts',
];

const outputAfter = (first) =>
  promisify(execFile)(process.execPath, [
    '--import=tsx',
    '--input-type=module',
    '-e',
    `await import('./${first}');${FOLLOW}`,
  ]).then(({ stdout }) => stdout, String);

describe('In a process of its own, associations return subclasses', function () {
  this.timeout(300_000);
  let outputs;
  before(async () => (outputs = await Promise.all(FIRSTS.map(outputAfter))));

  FIRSTS.forEach((first, n) => {
    it(`when ${first} is imported first`, () => expect(outputs[n]).to.equal('true Dear Ada Tom\n'));
  });
});
