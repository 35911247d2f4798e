import { DataSource, EntitySchema, MoreThan } from 'typeorm';
import { chunks } from '../data.js';
import { POOL } from './drivers.js';

const id = { type: Number, primary: true, generated: true };
const columns = {
  id,
  authorId: { type: Number, name: 'author_id' },
  title: { type: String },
  shelf: { type: String },
  pages: { type: Number },
  price: { type: 'double precision' },
};
const Author = new EntitySchema({
  name: 'Author',
  tableName: 'authors',
  columns: { id, name: { type: String } },
  relations: { books: { type: 'one-to-many', target: 'Book', inverseSide: 'author' } },
});
const Book = new EntitySchema({
  name: 'Book',
  tableName: 'books',
  columns,
  relations: { author: { type: 'many-to-one', target: 'Author', joinColumn: { name: 'author_id' } } },
});
const Draft = new EntitySchema({ name: 'Draft', tableName: 'drafts', columns });

export async function open(dialect, url) {
  const where =
    dialect === 'sqlite'
      ? { type: 'better-sqlite3', database: url }
      : { type: dialect === 'mysql' ? 'mariadb' : dialect, url, poolSize: POOL };
  const source = await new DataSource({ ...where, entities: [Author, Book, Draft] }).initialize();
  const [books, order] = [source.getRepository(Book), { id: 'ASC' }];
  const insert = (lists) =>
    source.transaction(async (manager) => {
      for (const values of lists) await manager.insert(Draft, values);
    });
  return {
    exec: (text) => source.query(text),
    drafts: () => source.manager.find(Draft, { order }),
    find: (key) => books.findOneBy({ id: key }),
    list: (shelf, pages) => books.find({ where: { shelf, pages: MoreThan(pages) }, order, take: 50 }),
    all: () => books.find({ order }),
    async withBooks(after) {
      const authors = await source.manager.find(Author, {
        where: { id: MoreThan(after) },
        order,
        take: 100,
        relations: { books: true },
      });
      for (const author of authors) author.books.sort((a, b) => a.id - b.id);
      return authors;
    },
    // It writes each new id into the object that it was given.
    insertEach: (rows) => insert(rows.map((row) => ({ ...row }))),
    insertAll: (rows) =>
      insert(
        chunks(
          rows.map((row) => ({ ...row })),
          1000,
        ),
      ),
    change: async (key, pages) => books.save(Object.assign(await books.findOneBy({ id: key }), { pages })),
  };
}
