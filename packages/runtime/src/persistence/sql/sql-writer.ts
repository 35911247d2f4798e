import { QueryError, UnsupportedError } from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { andThen, type Awaitable } from '../../language/awaitable.js';
import type { Condition } from '../../query/query.js';
import { places, Signature } from '../../query/signature.js';
import type { Key } from '../../tables/keys.js';
import type { Cells, Row, Table } from '../../tables/table.js';
import type { Clauses } from './clauses.js';
import type { Result, Statement } from './driver.js';
import type { Plans } from './plans.js';
import { decoderOf } from './row-decoder.js';
import type { Written } from './select-sql.js';
import { insertOrSkipSql, updateEachSql, upsertSql } from './upsert-sql.js';
import { deleteSql, insertSql, returning, updateSql } from './write-sql.js';

export type Run = (statement: Statement, parameters: readonly unknown[]) => Awaitable<Result>;

const NO_KEYS: Key[] = [];
const NO_FIELDS: readonly Field[] = [];
const affected = (result: Result): number => result.affected;

/** The writing half of a `SqlStore`. */
export class SqlWriter {
  readonly #plans: Plans;
  readonly #run: Run;

  constructor(plans: Plans, run: Run) {
    this.#plans = plans;
    this.#run = run;
  }

  insert(table: Table, rows: readonly Cells[], wantKeys: boolean): Awaitable<Key[]> {
    const { dialect, foreign } = this.#plans;
    const first = rows[0]!;
    const returned = wantKeys && !this.#usesInsertId(table, rows.length) ? table.primary : NO_FIELDS;
    const values = givenCells(rows);

    let plan = rows.length === 1 ? this.#plans.lastInsert.get(table) : undefined;
    if (!plan || plan.returned !== returned.length || !writesJust(plan.written!, first, values.length)) {
      const planKey = recurs(rows)
        ? `i${table.id}:${rows.length}:${returned.length}:${givenIn(first)}`
        : undefined;
      const written = fieldsGiven(table, first);
      plan =
        this.#plans.find(planKey) ??
        this.#plans.make(planKey, { table, action: 'insert', written }, (clauses) =>
          insertSql(clauses, table, written, rows.length, returned, foreign),
        );
      if (rows.length === 1) this.#plans.lastInsert.set(table, plan);
    }
    return andThen(this.#run(plan, plan.parameters(values)), (result) => {
      if (!wantKeys) return andThen(this.#advanceCounter(table, rows), () => NO_KEYS);
      if ((returned.length === 0 ? result.affected : result.rows.length) < rows.length) {
        throw new QueryError(
          `${table.model}: the database skipped a row of the insert, as ON CONFLICT IGNORE or a trigger can make it do. Look for a row with the same key first.`,
          { model: table.model },
        );
      }
      if (returned.length === 0) return this.#idsFrom(table.auto!, result.insertId, rows.length);
      const keys = plan.decode(result.rows) as Key[];
      // Automatic ids rise with the rows, whatever order they are answered in.
      return dialect.statements.returnsInOrder
        ? keys
        : keys.sort((a, b) => table.primary[0]!.compare(a[0]!, b[0]!));
    });
  }

  insertOrLock(table: Table, row: Cells): Awaitable<boolean> {
    if (!this.#plans.dialect.statements.lockDuplicate)
      return andThen(this.insert(table, [row], false), () => true);
    return andThen(this.insertOrSkip(table, [row]), (count) => count > 0);
  }

  insertOrSkip(table: Table, rows: readonly Cells[]): Awaitable<number> {
    const { dialect, foreign } = this.#plans;
    const { lockDuplicate } = dialect.statements;
    if (lockDuplicate && foreign && rows.length > 1)
      throw new UnsupportedError(
        `${table.model}: through your own Kysely instance, MySQL does not tell how many rows it skipped. Use skipDuplicates on a connection that Storm opened from a URL.`,
        { model: table.model },
      );
    const inserted = this.#insertWith('l', table, rows, (clauses, fields) =>
      insertOrSkipSql(clauses, table, fields, rows.length),
    );
    return andThen(inserted, ({ affected, duplicates = 0, insertId }) => {
      if (!lockDuplicate) return affected;
      return (
        rows.length - (rows.length > 1 ? duplicates : Number(Number(insertId) === lockDuplicate.insertId))
      );
    });
  }

  upsert(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<unknown> {
    return this.#insertWith(`p${places(key)}/${places(updated)}/`, table, rows, (clauses, fields) =>
      upsertSql(clauses, table, fields, rows.length, key, updated),
    );
  }

  upsertOne(
    table: Table,
    row: Cells,
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<Row | undefined> {
    const { dialect, foreign } = this.#plans;
    // The server behind the application's own MySQL driver is unknown.
    const returns =
      dialect.statements.upsertReturns === 'always' ||
      (dialect.statements.upsertReturns === 'known' && !foreign);
    const write = (clauses: Clauses, fields: readonly Field[]): Written => {
      const { text } = upsertSql(clauses, table, fields, 1, key, updated, true);
      return returning(clauses, text, returns ? table.fields : NO_FIELDS, foreign);
    };
    const again = updated.map((field) => row[field.index]);
    return andThen(
      this.#insertWith(`r${places(key)}/${places(updated)}/`, table, [row], write, again),
      ({ rows }) => rows[0] as Row | undefined,
    );
  }

  updateEach(
    table: Table,
    rows: readonly Cells[],
    key: readonly Field[],
    updated: readonly Field[],
  ): Awaitable<number> {
    const planKey = recurs(rows)
      ? `v${table.id}:${rows.length}:${places(key)}/${places(updated)}`
      : undefined;
    const plan =
      this.#plans.find(planKey) ??
      this.#plans.make(planKey, { table, action: 'update', written: updated }, (clauses) =>
        updateEachSql(clauses, table, rows.length, key, updated),
      );
    const values = rows.flatMap((row) => [...key, ...updated].map((field) => row[field.index]));
    return andThen(this.#run(plan, plan.parameters(values)), affected);
  }

  update(table: Table, where: Condition, changes: Cells, amounts: Cells = []): Awaitable<number> {
    const signature = new Signature();
    const condition = signature.ofCondition(where);
    for (const cell of changes) if (cell !== undefined) signature.values.push(cell);
    for (const cell of amounts) if (cell !== undefined) signature.values.push(cell);
    const key = signature.key(`u${table.id}:${givenIn(changes)}+${givenIn(amounts)}:${condition}`);
    let plan = this.#plans.find(key);
    if (!plan) {
      const [given, added] = [fieldsGiven(table, changes), fieldsGiven(table, amounts)];
      plan = this.#plans.make(
        key,
        { table, action: 'update', written: [...given, ...added] },
        (clauses) => updateSql(clauses, table, where, given, added),
        signature,
      );
    }
    return andThen(this.#run(plan, plan.parameters(signature.values)), (result) =>
      result.affected === 0 ? 0 : andThen(this.#advanceCounter(table, [changes]), () => result.affected),
    );
  }

  delete(table: Table, where: Condition): Awaitable<number> {
    const signature = new Signature();
    const key = signature.key(`d${table.id}:${signature.ofCondition(where)}`);
    const plan =
      this.#plans.find(key) ??
      this.#plans.make(
        key,
        { table, action: 'delete' },
        (clauses) => deleteSql(clauses, table, where),
        signature,
      );
    return andThen(this.#run(plan, plan.parameters(signature.values)), affected);
  }

  /** Runs an INSERT that says what to do about duplicates. */
  #insertWith(
    kind: string,
    table: Table,
    rows: readonly Cells[],
    write: (clauses: Clauses, fields: readonly Field[]) => Written,
    more: readonly unknown[] = [],
  ): Awaitable<Result> {
    const first = rows[0] as Cells;
    const planKey = recurs(rows) ? `${kind}${table.id}:${rows.length}:${givenIn(first)}` : undefined;
    const written = fieldsGiven(table, first);
    const plan =
      this.#plans.find(planKey) ??
      this.#plans.make(planKey, { table, action: 'insert', written }, (clauses) => write(clauses, written));
    return andThen(this.#run(plan, plan.parameters(givenCells(rows).concat(more))), (result) =>
      andThen(this.#advanceCounter(table, rows), () => ({ ...result, rows: plan.decode(result.rows) })),
    );
  }

  #usesInsertId(table: Table, rows: number): boolean {
    const { name, statements } = this.#plans.dialect;
    if (statements.idStep === undefined)
      return statements.reportsInsertId && rows === 1 && table.auto !== undefined;
    if (table.auto) return true;
    throw new UnsupportedError(
      `${table.model}: ${name} cannot answer a primary key that it computes. Give the key a value, or defaultTo: 'uuid'.`,
      { model: table.model },
    );
  }

  /** InnoDB reserves the ids of one INSERT together, `auto_increment_increment` apart. */
  #idsFrom(field: Field, first: number | bigint | undefined, count: number): Awaitable<Key[]> {
    const { dialect } = this.#plans;
    const decode = decoderOf(dialect, field);
    if (count === 1) return [[decode(first) as Stored]];
    return andThen(
      this.#run({ sql: dialect.statements.idStep!, kind: 'model', prepare: false }, []),
      ({ rows }) => {
        const step = BigInt((rows[0] as number[])[0]!);
        return Array.from({ length: count }, (_, n) => [decode(BigInt(first!) + BigInt(n) * step) as Stored]);
      },
    );
  }

  #advanceCounter({ name, auto }: Table, rows: readonly Cells[]): Awaitable<unknown> {
    const { statements } = this.#plans.dialect;
    if (!auto || !statements.advanceCounter || rows[0]![auto.index] === undefined) return undefined;
    const highest = rows.map((row) => row[auto.index]!).reduce((a, b) => (a > b ? a : b));
    const { sql, parameters } = this.#plans.compile(statements.advanceCounter(name, auto.column, highest));
    return this.#run({ sql, kind: 'model', prepare: true }, parameters);
  }
}

/** Which cells are given, as bits. Joining one number to a string costs less than joining a digit for each cell. */
function givenIn(cells: Cells): string {
  let [words, bits] = ['', 0];
  for (let n = 0; n < cells.length; n++) {
    bits = bits * 2 + (cells[n] === undefined ? 0 : 1);
    if (n % 30 === 29) [words, bits] = [`${words}${bits},`, 0];
  }
  return words + bits;
}

/** The odd remainder of a bulk write has a size that will not come again. */
function recurs({ length }: readonly Cells[]): boolean {
  return length <= 20 || length % 100 === 0;
}

function givenCells(rows: readonly Cells[]): unknown[] {
  const values: unknown[] = [];
  for (const row of rows) for (const cell of row) if (cell !== undefined) values.push(cell);
  return values;
}

function fieldsGiven(table: Table, cells: Cells): Field[] {
  return table.fields.filter((field) => cells[field.index] !== undefined);
}

/** Whether these are the fields of the `count` cells that are given. */
function writesJust(written: readonly Field[], cells: Cells, count: number): boolean {
  return written.length === count && written.every((field) => cells[field.index] !== undefined);
}
