/** What criteria may ask for. Each is checked before any query, so every engine answers alike. */
export const LIMITS = {
  /** Bytes of a `where` or `order` string. */
  text: 100_000,
  /** Levels of brackets, NOT, operators, `has` or `include`. */
  depth: 100,
  /** Tests in one criteria. A list is one test, however long. SQLite binds 32,766 parameters. */
  tests: 30_000,
  /** Characters of a LIKE pattern. SQLite takes 50,000 bytes. */
  pattern: 10_000,
} as const;
