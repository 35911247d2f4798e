import { chunks } from '../data.js';
import { openDriver, withTheirBooks } from './drivers.js';

// The limit: prepared statements, rows as arrays, and classes written by hand.

class Book {
  constructor(row) {
    this.id = row[0];
    this.authorId = row[1];
    this.title = row[2];
    this.shelf = row[3];
    this.pages = row[4];
    this.price = row[5];
  }
}

class Author {
  constructor(row) {
    this.id = row[0];
    this.name = row[1];
    this.books = undefined;
  }
}

const COLUMNS = 'id, author_id, title, shelf, pages, price';
const insert = (rows) =>
  `insert into drafts (author_id, title, shelf, pages, price) values ${Array(rows).fill('(?, ?, ?, ?, ?)')}`;
const SQL = {
  find: `select ${COLUMNS} from books where id = ?`,
  list: `select ${COLUMNS} from books where shelf = ? and pages > ? order by id limit 50`,
  all: `select ${COLUMNS} from books order by id`,
  drafts: `select ${COLUMNS} from drafts order by id`,
  authors: 'select id, name from authors where id > ? order by id limit 100',
  booksOf: `select ${COLUMNS} from books where author_id in (${Array(100).fill('?')}) order by id`,
  insert: insert(1),
  insertMany: insert(1000),
  update: 'update books set pages = ? where id = ?',
};
const books = (rows) => rows.map((row) => new Book(row));
const valuesOf = (row) => [row.authorId, row.title, row.shelf, row.pages, row.price];

export function open(dialect, url) {
  const driver = openDriver[dialect](url);
  return dialect === 'sqlite'
    ? inProcess(driver)
    : onServer(dialect, dialect === 'mysql' ? driver.promise() : driver);
}

function inProcess(database) {
  const prepared = {};
  const reading = (name) => (prepared[name] ??= database.prepare(SQL[name]).raw());
  const writing = (name) => (prepared[name] ??= database.prepare(SQL[name]));
  const find = (id) => new Book(reading('find').get(id));
  const insertEach = database.transaction((rows) => {
    for (const row of rows) writing('insert').run(row.authorId, row.title, row.shelf, row.pages, row.price);
  });
  return {
    exec: (text) => database.exec(text),
    drafts: () => books(reading('drafts').all()),
    find,
    list: (shelf, pages) => books(reading('list').all(shelf, pages)),
    all: () => books(reading('all').all()),
    withBooks(after) {
      const authors = reading('authors')
        .all(after)
        .map((row) => new Author(row));
      return withTheirBooks(authors, books(reading('booksOf').all(authors.map(({ id }) => id))));
    },
    insertEach,
    insertAll: insertEach,
    change: (id, pages) => writing('update').run(pages, find(id).id),
  };
}

function onServer(dialect, pool) {
  const numbered = (text, n = 0) => text.replaceAll('?', () => `$${++n}`);
  const texts = Object.fromEntries(Object.entries(SQL).map(([name, text]) => [name, numbered(text)]));
  texts.insert += ' returning id';
  const run =
    dialect === 'mysql'
      ? async (name, values, on = pool) =>
          (await on.execute({ sql: SQL[name], rowsAsArray: true }, values))[0]
      : async (name, values, on = pool) =>
          (await on.query({ name, text: texts[name], values, rowMode: 'array' })).rows;
  const find = async (id) => new Book((await run('find', [id]))[0]);
  const insertInTransaction = async (name, lists) => {
    const connection = await (dialect === 'mysql' ? pool.getConnection() : pool.connect());
    await connection.query('begin');
    for (const values of lists) await run(name, values, connection);
    await connection.query('commit');
    connection.release();
  };
  return {
    exec: (text) => pool.query(text),
    drafts: async () => books(await run('drafts', [])),
    find,
    list: async (shelf, pages) => books(await run('list', [shelf, pages])),
    all: async () => books(await run('all', [])),
    async withBooks(after) {
      const authors = (await run('authors', [after])).map((row) => new Author(row));
      return withTheirBooks(
        authors,
        books(
          await run(
            'booksOf',
            authors.map(({ id }) => id),
          ),
        ),
      );
    },
    insertEach: (rows) => insertInTransaction('insert', rows.map(valuesOf)),
    insertAll: (rows) =>
      insertInTransaction(
        'insertMany',
        chunks(rows, 1000).map((chunk) => chunk.flatMap(valuesOf)),
      ),
    change: async (id, pages) => run('update', [pages, (await find(id)).id]),
  };
}
