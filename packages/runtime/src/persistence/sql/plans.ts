import type { CompiledQuery } from 'kysely';
import { compile } from '../../dialects/compile.js';
import type { Dialect, Sql } from '../../dialects/dialect.js';
import { BoundedCache } from '../../language/bounded-cache.js';
import type { Signature } from '../../query/signature.js';
import type { Row, Table } from '../../tables/table.js';
import { Clauses, Slot } from './clauses.js';
import type { Statement } from './driver.js';
import { rowDecoder } from './row-decoder.js';
import type { Written } from './select-sql.js';

const PLANS = 2000;
/** A longer key is of a generated query that will not come again, and its SQL would crowd the cache. */
const LONGEST_KEY = 2000;

/** All that is needed to run the queries of one signature, whatever their values. */
export interface Plan extends Statement {
  /** How many columns it answers. */
  readonly returned: number;
  parameters(values: readonly unknown[]): readonly unknown[];
  decode(rows: unknown[]): Row[];
}

type About = Pick<Statement, 'table' | 'action' | 'written' | 'single'>;

/** Compiles each signature once, with Kysely. */
export class Plans {
  readonly dialect: Dialect;
  readonly foreign: boolean;

  /** The plans that find a row by its primary key, which is too common a query to work out the signature of. */
  readonly byKey: WeakMap<Table, Plan> = new WeakMap();
  /** For the same reason, the plan that last inserted one row. */
  readonly lastInsert: WeakMap<Table, Plan> = new WeakMap();
  readonly #plans = new BoundedCache<Plan>(PLANS);

  constructor(dialect: Dialect, foreign: boolean) {
    this.dialect = dialect;
    this.foreign = foreign;
  }

  find(key: string | undefined): Plan | undefined {
    return key === undefined ? undefined : this.#plans.get(key);
  }

  /** Without a key, the plan serves once. */
  make(
    key: string | undefined,
    about: About,
    write: (clauses: Clauses) => Written,
    signature?: Signature,
  ): Plan {
    const clauses = new Clauses(this.dialect, signature?.starts);
    const { text, columns } = write(clauses);
    const { sql, parameters } = this.compile(text);
    const reused = key !== undefined && key.length <= LONGEST_KEY;
    const slots = parameters.map((slot) => (slot instanceof Slot ? slot : new Slot(-1, () => slot, false)));
    const asGiven = slots.every(({ index, encode }, place) => index === place && !encode);
    const plan: Plan = {
      sql,
      kind: 'model',
      prepare: reused && (this.dialect.values.preparesLists || !clauses.hasList),
      types: [...clauses.bound, ...columns]
        .map((field) => field?.definition.sqlType ?? field?.definition.type)
        .join(),
      table: about.table,
      action: about.action,
      written: about.written,
      single: about.single,
      returned: columns.length,
      handWritten: clauses.hasTemplate,
      secrets: slots.flatMap(({ secret }, place) => (secret ? place : [])),
      parameters: (values) =>
        asGiven && values.length === slots.length
          ? values
          : slots.map(({ index, encode }) =>
              encode && values[index] !== null ? encode(values[index] as never) : values[index],
            ),
      decode: rowDecoder(this.dialect, columns),
    };
    return reused ? this.#plans.set(key, plan) : plan;
  }

  compile(text: Sql): CompiledQuery {
    return compile(this.dialect, text);
  }
}
