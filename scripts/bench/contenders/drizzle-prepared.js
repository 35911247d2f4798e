import { and, eq, gt, sql } from 'drizzle-orm';
import { bookNumbered } from '../data.js';
import { openDrizzle } from './drizzle.js';

const p = sql.placeholder;
const VALUES = Object.fromEntries(Object.keys(bookNumbered(0)).map((name) => [name, p(name)]));

/** SQLite can prepare a statement only once its table is there. */
function lazily(make, made) {
  return () => (made ??= make());
}

export async function open(dialect, url) {
  const { contender, db, authors, books, drafts, sync, inTransaction } = await openDrizzle(dialect, url);
  const [all, run] = sync ? ['all', 'run'] : ['execute', 'execute'];
  const byId = lazily(() =>
    db
      .select()
      .from(books)
      .where(eq(books.id, p('id')))
      .prepare('find'),
  );
  const list = lazily(() =>
    db
      .select()
      .from(books)
      .where(and(eq(books.shelf, p('shelf')), gt(books.pages, p('pages'))))
      .orderBy(books.id)
      .limit(50)
      .prepare('list'),
  );
  const every = lazily(() => db.select().from(books).orderBy(books.id).prepare('every'));
  const update = lazily(() =>
    db
      .update(books)
      .set({ pages: p('pages') })
      .where(eq(books.id, p('id')))
      .prepare('update'),
  );
  const nested = lazily(() =>
    db.query.authors
      .findMany({
        where: gt(authors.id, p('after')),
        orderBy: authors.id,
        limit: 100,
        with: { books: { orderBy: books.id } },
      })
      .prepare('nested'),
  );
  const find = sync ? (id) => byId().get({ id }) : async (id) => (await byId().execute({ id }))[0];
  const insertEach = (rows) =>
    inTransaction(rows, (tx) => {
      const insert = tx.insert(drafts).values(VALUES).prepare('insert');
      return (row) => insert[run](row);
    });
  return {
    ...contender,
    find,
    list: (shelf, pages) => list()[all]({ shelf, pages }),
    all: () => every()[all](),
    ...(dialect !== 'mysql' && { withBooks: (after) => nested()[all]({ after }) }),
    insertEach,
    ...(sync && { insertAll: insertEach }),
    change: sync
      ? (id, pages) => update().run({ id: find(id).id, pages })
      : async (id, pages) => update().execute({ id: (await find(id)).id, pages }),
  };
}
