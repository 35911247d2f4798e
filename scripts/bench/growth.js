import { connect, scope } from 'storm-orm';
import { Author, Book, models } from './.work/storm/index.ts';
import { bookNumbered, median } from './data.js';
import { numbered } from './models.js';
import { shown, table } from './report.js';

// Ten times the rows or children, on SQLite in memory.

const SIZES = [10_000, 100_000];
const heap = () => (gc(), process.memoryUsage().heapUsed);
const rows = (count) => numbered(count, (n) => ({ ...bookNumbered(n), authorId: 1 }));

/** `prepare` answers the work to measure, whose result is what is weighed. */
async function measure(prepare, count) {
  const database = await connect('sqlite::memory:');
  await database.createTables(models);
  const work = await prepare(count, database);
  await new Promise((resolve) => setTimeout(resolve));
  const [before, start] = [heap(), performance.now()];
  const result = await work();
  const ms = performance.now() - start;
  await new Promise((resolve) => setTimeout(resolve));
  const bytes = heap() - before;
  if (result.length === 0) throw new Error('The work answered nothing.');
  await database.close();
  return { ms, bytes };
}

const filled = (work) => async (count, database) => {
  await Author.create({ name: 'Ada' });
  await Book.insertAll(rows(count));
  return () => work(database);
};

const WORKS = {
  'Load plain rows': filled((database) => database.query('select * from books')),
  'Load models': filled(() => scope(() => Book.findAll())),
  'Include children': filled(() => scope(() => Author.findAllBy({ include: { books: true } }))),
  'Save new children': (count) => async () =>
    (await Author.create({ name: 'Ada', books: rows(count).map((row) => new Book(row)) })).getBooks(),
};

const lines = [];
for (const [name, prepare] of Object.entries(WORKS)) {
  const runs = [[], []];
  for (let round = 0; round < 3; round++)
    for (const [n, count] of SIZES.entries()) runs[n].push(await measure(prepare, count));
  const [ms, bytes] = ['ms', 'bytes'].map((figure) =>
    runs.map((each) => median(each.map((run) => run[figure]))),
  );
  lines.push([name, shown(ms[1] / ms[0]), shown(bytes[1] / bytes[0]), shown(bytes[1] / SIZES[1])]);
}
console.log(
  `\n### From 10,000 rows to 100,000\n\n${table(['Work', 'Times the time', 'Times the memory', 'Bytes a row'], lines)}`,
);
