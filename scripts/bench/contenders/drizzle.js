import { and, eq, gt, inArray, relations, sql } from 'drizzle-orm';
import { chunks } from '../data.js';
import { openDriver, withTheirBooks } from './drivers.js';

const KINDS = {
  sqlite: [
    'sqlite-core',
    'better-sqlite3',
    (c) => [c.sqliteTable, () => c.integer().primaryKey(), c.integer, c.real],
  ],
  postgres: [
    'pg-core',
    'node-postgres',
    (c) => [c.pgTable, () => c.serial().primaryKey(), c.integer, c.doublePrecision],
  ],
  mysql: [
    'mysql-core',
    'mysql2',
    (c) => [c.mysqlTable, () => c.int().autoincrement().primaryKey(), c.int, c.double],
  ],
};

export async function openDrizzle(dialect, url) {
  const [coreName, driverName, builders] = KINDS[dialect];
  const [core, { drizzle }] = [
    await import(`drizzle-orm/${coreName}`),
    await import(`drizzle-orm/${driverName}`),
  ];
  const [table, id, integer, float] = builders(core);
  const columns = () => ({
    id: id(),
    authorId: integer('author_id'),
    title: core.text(),
    shelf: core.text(),
    pages: integer(),
    price: float(),
  });
  const [authors, books, drafts] = [
    table('authors', { id: id(), name: core.text() }),
    table('books', columns()),
    table('drafts', columns()),
  ];
  const schema = {
    authors,
    books,
    authorsRelations: relations(authors, ({ many }) => ({ books: many(books) })),
    booksRelations: relations(books, ({ one }) => ({
      author: one(authors, { fields: [books.authorId], references: [authors.id] }),
    })),
  };
  const db = drizzle(openDriver[dialect](url), { schema, mode: 'default' });
  const sync = dialect === 'sqlite';
  /** better-sqlite3's transactions are synchronous. `prepare` answers the function that sends one item. */
  const inTransaction = (items, prepare) =>
    db.transaction(
      sync
        ? (tx) => items.forEach(prepare(tx))
        : async (tx) => {
            const send = prepare(tx);
            for (const item of items) await send(item);
          },
    );
  const insert = (lists) =>
    inTransaction(lists, (tx) => (values) => tx.insert(drafts).values(values)[sync ? 'run' : 'execute']());
  const find = async (key) => (await db.select().from(books).where(eq(books.id, key)))[0];
  const contender = {
    exec: (text) => db[sync ? 'run' : 'execute'](sql.raw(text)),
    drafts: () => db.select().from(drafts).orderBy(drafts.id),
    find,
    list: (shelf, pages) =>
      db
        .select()
        .from(books)
        .where(and(eq(books.shelf, shelf), gt(books.pages, pages)))
        .orderBy(books.id)
        .limit(50),
    all: () => db.select().from(books).orderBy(books.id),
    async withBooks(after) {
      if (dialect !== 'mysql')
        return db.query.authors.findMany({
          where: gt(authors.id, after),
          orderBy: authors.id,
          limit: 100,
          with: { books: { orderBy: books.id } },
        });
      // MariaDB has no lateral joins, which Drizzle's relational queries need.
      const found = await db
        .select()
        .from(authors)
        .where(gt(authors.id, after))
        .orderBy(authors.id)
        .limit(100);
      return withTheirBooks(
        found,
        await db
          .select()
          .from(books)
          .where(
            inArray(
              books.authorId,
              found.map((author) => author.id),
            ),
          )
          .orderBy(books.id),
      );
    },
    insertEach: insert,
    insertAll: (rows) => insert(chunks(rows, 1000)),
    change: async (key, pages) =>
      db
        .update(books)
        .set({ pages })
        .where(eq(books.id, (await find(key)).id)),
  };
  return { contender, db, authors, books, drafts, sync, inTransaction };
}

export const open = async (dialect, url) => (await openDrizzle(dialect, url)).contender;
