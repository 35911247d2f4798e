/** What criteria may ask for. Each is checked before any query, so every engine answers alike. */
export const LIMITS = {
  /** Bytes of an expression, or of a `where` or `order` string. */
  text: 100_000,
  /** Levels of brackets, NOT, operators, `has` or `include`. */
  depth: 100,
  /** Tests in one criteria. A list is one test, however long. SQLite binds 32,766 parameters. */
  tests: 30_000,
  /** Fields, values and calls in one value of an expression, counted as often as its SQL repeats them. */
  terms: 10_000,
  /** Associations in a path, with those of the aggregates around it. MySQL nests 63 queries. */
  path: 20,
  /** Names in all the paths and counts of an order that is no `expr`. */
  orderedNames: 25,
  /** Keys or associations of a shape, and sorts of an order. PostgreSQL returns 1,664 columns. */
  columns: 500,
  /** Characters of a LIKE pattern. SQLite takes 50,000 bytes. */
  pattern: 10_000,
} as const;
