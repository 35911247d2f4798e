// The tables and rows that every contender works on. Inserts go to drafts, which is emptied after each round.

export const [AUTHORS, BOOKS, SHELVES] = [1000, 10_000, 20];

export const bookNumbered = (n) => ({
  authorId: 1 + (n % AUTHORS),
  title: `Book number ${n}`,
  shelf: `S${n % SHELVES}`,
  pages: 50 + (n % 400),
  price: 5.5 + (n % 40),
});

const ID = {
  sqlite: 'integer primary key',
  postgres: 'serial primary key',
  mysql: 'integer auto_increment primary key',
};

export function fillStatements(dialect) {
  const columns = `id ${ID[dialect]}, author_id integer not null, title varchar(255) not null, shelf varchar(255) not null, pages integer not null, price double precision not null`;
  const rows = (count, values) => Array.from({ length: count }, (_, n) => `(${values(n)})`).join();
  return [
    `create table authors (id ${ID[dialect]}, name varchar(255) not null)`,
    `create table books (${columns})`,
    `create table drafts (${columns})`,
    'create index books_author on books (author_id)',
    'create index books_shelf on books (shelf, id)',
    `insert into authors (name) values ${rows(AUTHORS, (n) => `'Author ${n}'`)}`,
    `insert into books (author_id, title, shelf, pages, price) values ${rows(BOOKS, (n) => Object.values(bookNumbered(n)).map((value) => (typeof value === 'string' ? `'${value}'` : value)))}`,
    dialect === 'mysql' ? 'analyze table authors, books' : 'analyze',
  ];
}

export const emptyDrafts = (dialect) =>
  dialect === 'sqlite' ? 'delete from drafts' : 'truncate table drafts';

export function chunks(rows, size) {
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, n) =>
    rows.slice(n * size, (n + 1) * size),
  );
}

export function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

/** The machine's speed drifts, so a time is compared only with the base's in the same round. */
export function medianBeside(times, base) {
  return median(times.map((time, round) => time / base[round])) * median(base);
}
