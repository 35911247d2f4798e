import type Pg from 'pg';

export type Done = (error: Error | null | undefined, result: Pg.QueryResult) => void;

export interface TextQuery extends Pg.Submittable {
  /** Each value as the server spells it, or null. */
  readonly textRows: unknown[];
}

export type TextQueryClass = new (
  sql: string,
  name: string | undefined,
  values: readonly unknown[],
  done: Done,
) => TextQuery;

const WITHOUT_DESCRIBE: ProxyHandler<Pg.Connection> = {
  get(connection, name): unknown {
    const member: unknown = name === 'describe' ? (): void => {} : Reflect.get(connection, name);
    return typeof member === 'function' ? member.bind(connection) : member;
  },
};

/**
 * For Storm's own statements, whose columns it knows and decodes itself. pg's Query would copy its options, have the
 * server describe the columns each time, and copy each row. The methods are those that pg calls on any submittable, such as a cursor.
 */
export function textQueryClass({ Query }: typeof Pg): TextQueryClass {
  return class extends Query {
    readonly textRows: unknown[] = [];
    declare name: string | undefined;

    constructor(sql: string, name: string | undefined, values: readonly unknown[], done: Done) {
      super(sql, values, done);
      this.name = name;
    }

    override readonly submit = (connection: Pg.Connection): void =>
      Query.prototype.submit.call(this, new Proxy(connection, WITHOUT_DESCRIBE));

    handleRowDescription(): void {}

    handleDataRow({ fields }: { readonly fields: unknown[] }): void {
      this.textRows.push(fields);
    }
  };
}
