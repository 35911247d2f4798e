import { EntitySchema } from '@mikro-orm/core';
import { chunks } from '../data.js';
import { POOL } from './drivers.js';

const id = { type: 'number', primary: true };
const properties = {
  id,
  title: { type: 'string' },
  shelf: { type: 'string' },
  pages: { type: 'number' },
  price: { type: 'double' },
};

class Book {
  get authorId() {
    return this.author.id;
  }
}

const entities = [
  new EntitySchema({
    name: 'Author',
    tableName: 'authors',
    properties: {
      id,
      name: { type: 'string' },
      books: { kind: '1:m', entity: 'Book', mappedBy: 'author', orderBy: { id: 'asc' } },
    },
  }),
  new EntitySchema({
    class: Book,
    tableName: 'books',
    properties: { ...properties, author: { kind: 'm:1', entity: 'Author' } },
  }),
  new EntitySchema({
    name: 'Draft',
    tableName: 'drafts',
    properties: { ...properties, authorId: { type: 'number' } },
  }),
];

export async function open(dialect, url) {
  const { MikroORM } = await import(
    `@mikro-orm/${{ sqlite: 'better-sqlite', postgres: 'postgresql', mysql: 'mariadb' }[dialect]}`
  );
  const { em } = await MikroORM.init({
    entities,
    ...(dialect === 'sqlite' ? { dbName: url } : { clientUrl: url, pool: { max: POOL } }),
  });
  const orderBy = { id: 'asc' };
  return {
    exec: (text) => em.getConnection().execute(text, [], 'run'),
    drafts: () => em.fork().findAll('Draft', { orderBy }),
    find: (key) => em.fork().findOne(Book, key),
    list: (shelf, pages) => em.fork().find(Book, { shelf, pages: { $gt: pages } }, { orderBy, limit: 50 }),
    all: () => em.fork().findAll(Book, { orderBy }),
    withBooks: (after) =>
      em
        .fork()
        .find(
          'Author',
          { id: { $gt: after } },
          { orderBy, limit: 100, populate: ['books'], strategy: 'select-in' },
        ),
    insertEach: (rows) =>
      em.fork().transactional(async (inner) => {
        for (const row of rows) await inner.insert('Draft', row);
      }),
    insertAll: (rows) =>
      em.fork().transactional(async (inner) => {
        for (const chunk of chunks(rows, 1000)) await inner.insertMany('Draft', chunk);
      }),
    async change(key, pages) {
      const unit = em.fork();
      (await unit.findOne(Book, key)).pages = pages;
      await unit.flush();
    },
  };
}
