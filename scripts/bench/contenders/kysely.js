import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import { chunks } from '../data.js';
import { openDriver, withTheirBooks } from './drivers.js';

const COLUMNS = ['id', 'author_id as authorId', 'title', 'shelf', 'pages', 'price'];
const rowOf = ({ authorId, title, shelf, pages, price }) => ({
  author_id: authorId,
  title,
  shelf,
  pages,
  price,
});

export function open(dialect, url) {
  const driver = openDriver[dialect](url);
  const Dialect = { sqlite: SqliteDialect, postgres: PostgresDialect, mysql: MysqlDialect }[dialect];
  const db = new Kysely({ dialect: new Dialect({ database: driver, pool: driver }) });
  const books = () => db.selectFrom('books').select(COLUMNS);
  const find = (id) => books().where('id', '=', id).executeTakeFirst();
  const insert = (lists) =>
    db.transaction().execute(async (trx) => {
      for (const values of lists) await trx.insertInto('drafts').values(values).execute();
    });
  return {
    exec: (text) => sql.raw(text).execute(db),
    drafts: () => db.selectFrom('drafts').select(COLUMNS).orderBy('id').execute(),
    find,
    list: (shelf, pages) =>
      books().where('shelf', '=', shelf).where('pages', '>', pages).orderBy('id').limit(50).execute(),
    all: () => books().orderBy('id').execute(),
    async withBooks(after) {
      const authors = await db
        .selectFrom('authors')
        .selectAll()
        .where('id', '>', after)
        .orderBy('id')
        .limit(100)
        .execute();
      return withTheirBooks(
        authors,
        await books()
          .where(
            'author_id',
            'in',
            authors.map(({ id }) => id),
          )
          .orderBy('id')
          .execute(),
      );
    },
    insertEach: (rows) => insert(rows.map(rowOf)),
    insertAll: (rows) => insert(chunks(rows.map(rowOf), 1000)),
    change: async (id, pages) =>
      db
        .updateTable('books')
        .set({ pages })
        .where('id', '=', (await find(id)).id)
        .execute(),
  };
}
