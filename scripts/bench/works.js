import { AUTHORS, bookNumbered, BOOKS, SHELVES } from './data.js';

const drafts = (count) => Array.from({ length: count }, (_, n) => bookNumbered(n));
const [HUNDRED, ALL] = [drafts(100), drafts(BOOKS)];
const book = ({ id, authorId, title, shelf, pages, price }) => [id, authorId, title, shelf, pages, price];
const books = (list) => [...list].map(book);
const stored = async (contender) => (await contender.drafts()).map((row) => book(row).slice(1));
let pages = 0;

/** A hundred calls, on different rows. */
async function hundredTimes(turn, call) {
  let last;
  for (let n = 0; n < 100; n++) {
    last = call(1 + ((turn * 100 + n) % BOOKS));
    if (last?.then) last = await last;
  }
  return last;
}

/** `run` does the work `times` times. `result` is what must be the same for every contender. */
export const WORKS = {
  'find by key': {
    times: 100,
    run: (c, turn) => hundredTimes(turn, c.find),
    result: (_, found) => book(found),
  },
  'filtered list of 50': {
    run: (c, turn) => c.list(`S${turn % SHELVES}`, 100),
    result: (_, found) => books(found),
  },
  'load 10,000': { run: (c) => c.all(), result: (_, found) => books(found) },
  '100 authors with books': {
    run: (c, turn) => c.withBooks((turn * 100) % AUTHORS),
    result: (_, found) => [...found].map((author) => [author.id, author.name, books(author.books)]),
  },
  'insert one, in a transaction': { times: 100, run: (c) => c.insertEach(HUNDRED), result: stored },
  'insert 10,000': { run: (c) => c.insertAll(ALL), result: stored },
  'load, change, save': {
    times: 100,
    run: (c, turn) =>
      hundredTimes(turn, (id) =>
        c.change(id, 1000 + (++pages % 1_000_003) + (process.pid % 1000) * 1_000_003),
      ),
    result: async (c) => {
      await c.change(7, 123);
      return (await c.all())[6].pages;
    },
  },
};
