import type { CatalogTable } from 'storm-orm/internal/commands';
import { associationMethods, fieldMethods } from 'storm-orm/internal/generator';
import { isModelMember } from '../resolve/members.js';
import { singularOf } from '../resolve/naming.js';
import { freeName } from './free-name.js';

export type Options = Record<string, unknown>;

export interface DraftField {
  name: string;
  readonly column: string;
  readonly options: Options;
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

  /** A name that collides with nothing on the model. */
  claimField(...preferred: string[]): string {
    return this.#claim(preferred, (name) => Object.values(fieldMethods(name, false)));
  }

  claimAssociation(many: boolean, ...preferred: string[]): string {
    return this.#claim(preferred, (name) => [
      ...associationMethods(name, many ? 'hasMany' : 'belongsTo', singularOf(name)).keys(),
    ]);
  }

  #claim(preferred: string[], methodsOf: (name: string) => string[]): string {
    const membersOf = (name: string): string[] => [name, ...methodsOf(name)];
    const name = freeName(
      preferred,
      (each) => !membersOf(each).some((member) => isModelMember(member) || this.#members.has(member)),
    );
    for (const member of membersOf(name)) this.#members.add(member);
    return name;
  }
}
