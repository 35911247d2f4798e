import { associationMethods, capitalized, fieldMethods } from 'storm-orm/internal';
import type { CatalogTable } from 'storm-orm/internal/tooling';
import { isModelMember, isUsableModelName } from '../resolve/collisions.js';
import { camelCase, fileFor, singularOf, SUFFIXES } from '../resolve/naming.js';

export type Options = Record<string, unknown>;

export interface DraftField {
  name: string;
  readonly column: string;
  readonly options: Options;
}

function* candidates(...preferred: string[]): Iterable<string> {
  yield* preferred.filter(Boolean);
  for (let n = 2; ; n++) yield `${preferred.at(-1)}${n}`;
}

/** A model on its way from a table to a schema file. */
export class Draft {
  readonly table: CatalogTable;
  readonly name: string;
  readonly fields: DraftField[] = [];
  readonly belongsTo: Record<string, Options> = {};
  readonly hasOne: Record<string, Options> = {};
  readonly hasMany: Record<string, Options> = {};
  readonly indexes: unknown[] = [];
  /** What the schema file cannot say, or says only roughly. */
  readonly warnings: string[] = [];
  readonly #members = new Set<string>();

  constructor(table: CatalogTable, name: string) {
    this.table = table;
    this.name = name;
  }

  get readOnly(): boolean {
    return this.table.view || this.table.primary.length === 0;
  }

  field(column: string): DraftField | undefined {
    return this.fields.find((field) => field.column === column);
  }

  /** The first of these names, or of the last with a number, that collides with nothing on the model. */
  claimField(...preferred: string[]): string {
    return this.#claim(preferred, (name) => Object.values(fieldMethods(name, false)));
  }

  claimAssociation(many: boolean, ...preferred: string[]): string {
    return this.#claim(preferred, (name) => [
      ...associationMethods(name, many ? 'hasMany' : 'belongsTo', singularOf(name)).keys(),
    ]);
  }

  #claim(preferred: string[], methodsOf: (name: string) => string[]): string {
    for (const name of candidates(...preferred)) {
      const members = [name, ...methodsOf(name)];
      if (members.some((member) => isModelMember(member) || this.#members.has(member))) continue;
      for (const member of members) this.#members.add(member);
      return name;
    }
    throw new Error('Unreachable: the candidates never end.');
  }
}

/** Hands out model names that collide neither with each other, nor with what is generated for them. */
export class ModelNames {
  readonly #taken = new Set<string>();

  constructor(existing: readonly string[]) {
    for (const name of existing) this.#take(name);
  }

  claim(table: string): string {
    const pascal = capitalized(camelCase(table));
    const base = /^[\p{Lu}\p{Lo}]/u.test(pascal) ? pascal : `Table${pascal}`;
    for (const name of candidates(singularOf(base), base, `${singularOf(base)}Model`)) {
      if (isUsableModelName(name) && this.#parts(name).every((part) => !this.#taken.has(part)))
        return this.#take(name);
    }
    throw new Error('Unreachable: the candidates never end.');
  }

  #parts(name: string): string[] {
    return [`${fileFor(name)}.ts`, ...SUFFIXES.map((suffix) => name + suffix)];
  }

  #take(name: string): string {
    for (const part of this.#parts(name)) this.#taken.add(part);
    return name;
  }
}
