import Sqlite from 'better-sqlite3';
import mysql from 'mysql2';
import pg from 'pg';

/** Every contender has a pool of this size. */
export const POOL = 10;

export const openDriver = {
  sqlite: (url) => new Sqlite(url),
  postgres: (url) => new pg.Pool({ connectionString: url, max: POOL }),
  mysql: (url) => mysql.createPool({ uri: url, connectionLimit: POOL }),
};

/** For the contenders that have no associations. */
export function withTheirBooks(authors, books) {
  const byId = new Map();
  for (const author of authors) byId.set(author.id, (author.books = []));
  for (const book of books) byId.get(book.authorId).push(book);
  return authors;
}
