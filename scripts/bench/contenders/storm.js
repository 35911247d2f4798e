import { connect, gt, scope, transaction } from 'storm-orm';
import { Author, Book, Draft } from '../.work/storm/index.ts';
import { POOL } from './drivers.js';

export async function open(dialect, url) {
  const database = await connect({ url: dialect === 'sqlite' ? `sqlite:${url}` : url, pool: { max: POOL } });
  return {
    exec: (text) => database.query(text),
    drafts: () => Draft.findAll(),
    unit: scope,
    find: (id) => Book.find(id),
    list: (shelf, pages) => Book.findAllBy({ shelf, pages: gt(pages), limit: 50 }),
    all: () => Book.findAll(),
    withBooks: (after) => Author.findAllBy({ id: gt(after), limit: 100, include: { books: true } }),
    insertEach: (rows) =>
      transaction(async () => {
        for (const row of rows) await Draft.create(row);
      }),
    insertAll: (rows) => Draft.insertAll(rows),
    async change(id, pages) {
      const book = await Book.find(id);
      book.pages = pages;
      await book.save();
    },
  };
}
