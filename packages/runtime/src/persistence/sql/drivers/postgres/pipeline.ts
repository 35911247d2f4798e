import type Pg from 'pg';

/** One statement, as the server gets it. */
export interface Step {
  readonly sql: string;
  readonly values: readonly unknown[];
  /** Of the prepared statement; undefined for one that the server is not to keep. */
  readonly name: string | undefined;
  /** Whether the server does not have it yet. */
  readonly parse: boolean;
}

/** How rows come back: not at all, as arrays of text, or as pg makes them with these options. */
export type RowForm = 'none' | 'text' | (Pick<Pg.QueryArrayConfig, 'types'> & { readonly rowMode?: 'array' });

/** A statement, and the one that may go before it in the same round trip and the same transaction. */
export interface Pipeline extends Pg.Submittable {
  /** Each value as the server spells it, or null. */
  readonly textRows: unknown[];
  /** The row of the statement that went first. */
  readonly firstRow: readonly string[] | undefined;
  /** Such as `UPDATE 2` or `DISCARD ALL`. */
  readonly tag: string;
  /** Whether the server has taken the main statement's values. Before that, it has run nothing. */
  bound: boolean;
}

export type Done = (error: Error | null | undefined, result: Pg.QueryResult) => void;

export type PipelineClass = new (first: Step | undefined, main: Step, form: RowForm, done: Done) => Pipeline;

/** The parts of pg that its types leave out. The methods are those that pg calls on any submittable, such as a cursor. */
interface Internals {
  readonly utils: { readonly prepareValue: (value: unknown) => unknown };
  readonly Query: new (
    config: object,
    values: undefined,
    done: Done,
  ) => {
    handleRowDescription(message: unknown): void;
    handleDataRow(message: unknown): void;
    handleCommandComplete(message: unknown, wire: Wire): void;
  };
}

interface Wire {
  readonly stream: { cork(): void; uncork(): void };
  query(text: string): void;
  close(message: { type: 'S'; name: string }): void;
  parse(message: { name: string | undefined; text: string }): void;
  describe(message: { type: 'S' | 'P'; name: string }): void;
  bind(message: { statement: string | undefined; values: readonly unknown[] }): void;
  execute(message: object): void;
  sendCopyFail(reason: string): void;
  sync(): void;
}

/**
 * pg's own Query sends one statement, keeps its own list of what is prepared, has the server describe the columns each
 * time, and copies each row.
 */
export function pipelineClass(pg: typeof Pg): PipelineClass {
  const { Query, utils } = pg as unknown as Internals;

  function send(wire: Wire, { sql, name, parse }: Step, values: readonly unknown[], describe: boolean): void {
    // Closing a statement that is not there is no error, and preparing one that is there would be.
    if (parse && name) wire.close({ type: 'S', name });
    if (parse) wire.parse({ name, text: sql });
    if (parse && name) wire.describe({ type: 'S', name });
    wire.bind({ statement: name, values });
    if (describe) wire.describe({ type: 'P', name: '' });
    wire.execute({});
  }

  return class extends Query implements Pipeline {
    readonly textRows: unknown[] = [];
    firstRow: readonly string[] | undefined;
    tag = '';
    bound = false;
    #first: Step | undefined;
    readonly #main: Step;
    readonly #form: RowForm;

    constructor(first: Step | undefined, main: Step, form: RowForm, done: Done) {
      super(typeof form === 'object' ? { ...form } : {}, undefined, done);
      this.#first = first;
      this.#main = main;
      this.#form = form;
    }

    submit(connection: Pg.Connection): Error | void {
      const wire = connection as unknown as Wire;
      const [first, main] = [this.#first, this.#main];
      if (this.#form === 'none' && !first) return wire.query(main.sql);
      let values: unknown[];
      try {
        values = main.values.map((value) => utils.prepareValue(value));
      } catch (error) {
        return error as Error;
      }
      // The simple protocol would run a second statement that came after a semicolon.
      wire.stream.cork();
      try {
        if (first) send(wire, first, first.values, false);
        send(wire, main, values, typeof this.#form === 'object');
        wire.sync();
      } finally {
        wire.stream.uncork();
      }
    }

    /** The server has passed over the Sync that was sent, and after the failure waits for another. */
    handleCopyInResponse(wire: Wire): void {
      wire.sendCopyFail('Storm has no data to send. Use insertAll().');
      wire.sync();
    }

    override handleRowDescription(message: unknown): void {
      if (!this.#first && typeof this.#form === 'object') super.handleRowDescription(message);
    }

    override handleDataRow(message: { readonly fields: string[] }): void {
      if (this.#first) this.firstRow = message.fields;
      else if (typeof this.#form === 'object') super.handleDataRow(message);
      else this.textRows.push(message.fields);
    }

    override handleCommandComplete(message: { readonly text: string }, wire: Wire): void {
      if (this.#first) {
        [this.#first, this.bound] = [undefined, false];
        return;
      }
      this.tag = message.text;
      if (this.#form !== 'none') super.handleCommandComplete(message, wire);
    }
  };
}
