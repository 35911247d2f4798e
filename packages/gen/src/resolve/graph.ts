import type {
  AssociationDefinition,
  FieldDefinition,
  IndexDefinition,
  ModelDefinition,
} from 'storm-orm/internal/generator';
import type { ModelOptions } from '../check/options.js';
import type { Path, Report } from '../mistakes/mistake.js';
import type { UserExport } from '../read/behaviour.js';

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

export interface ResolvedField {
  readonly name: string;
  readonly column: string;
  /** Where it was declared, or what implied it. */
  readonly path: Path;
  definition: Mutable<FieldDefinition>;
  readonly description?: string | undefined;
  readonly renamedFrom?: string | undefined;
  /** The zod export that types a json field. */
  schema?: UserExport | undefined;
  /** Not declared, so a key may give it a type. */
  readonly implied: boolean;
  /** Its declaration had a mistake, which is not worth a second message. */
  readonly broken?: boolean;
}

export interface ResolvedAssociation {
  readonly name: string;
  readonly path: Path;
  readonly definition: AssociationDefinition;
  readonly targets: readonly ResolvedModel[];
  /** Whether a belongsTo or hasOne may have no model. */
  readonly nullable: boolean;
  readonly collection?: UserExport | undefined;
}

/** One model of the graph. The stages of resolving fill it in turn. */
export class ResolvedModel {
  readonly name: string;
  readonly file: string;
  readonly table: string;
  readonly options: ModelOptions;
  readonly report: Report;
  readonly fields: ResolvedField[] = [];
  primary: ResolvedField[] = [];
  autoId = false;
  readonly indexes: IndexDefinition[] = [];
  readonly associations = new Map<string, ResolvedAssociation>();
  /** Each as the field that would hold its values. */
  readonly computed: ResolvedField[] = [];
  subclass: UserExport | undefined;

  constructor(name: string, file: string, table: string, options: ModelOptions, report: Report) {
    this.name = name;
    this.file = file;
    this.table = table;
    this.options = options;
    this.report = report;
  }

  get readOnly(): boolean {
    return this.options.readOnly === true || this.options.primary === false;
  }

  /** What the runtime is given. */
  get definition(): ModelDefinition {
    const field = ({
      name,
      column,
      definition: { type, ...rest },
    }: ResolvedField): [string, FieldDefinition] => [
      name,
      { type, ...(column !== name && { column }), ...rest },
    ];
    return {
      name: this.name,
      table: this.table,
      primary: this.primary.map(({ name }) => name),
      ...(this.autoId && { autoId: true }),
      ...(this.readOnly && { readOnly: true }),
      fields: Object.fromEntries(this.fields.map(field)),
      ...(this.indexes.length > 0 && { indexes: this.indexes }),
      ...(this.associations.size > 0 && {
        associations: Object.fromEntries(
          [...this.associations].map(([name, { definition }]) => [name, definition]),
        ),
      }),
      ...(this.options.computed.size > 0 && { computed: Object.fromEntries(this.options.computed) }),
    };
  }

  /** By its name, its key in the schema, or its column. */
  findField(name: string): ResolvedField | undefined {
    return (
      this.fields.find((field) => field.name === name) ??
      this.fields.find(
        (field) => field.column === name || (field.path[0] === 'fields' && field.path[1] === name),
      )
    );
  }

  isAutomatic(field: ResolvedField): boolean {
    return this.autoId && this.primary[0] === field;
  }

  /** Whether `create` must be given it. */
  isRequired(field: ResolvedField): boolean {
    const { nullable, default: fallback, defaultTo, defaultSql, readOnly, managed } = field.definition;
    return (
      !(this.isAutomatic(field) || nullable || readOnly || managed) &&
      [fallback, defaultTo, defaultSql].every((option) => option === undefined)
    );
  }
}

/** Every model, in the order of their names, and the user's exports that they name. */
export interface Graph {
  readonly models: readonly ResolvedModel[];
  /** Answers undefined after it has reported that there is none. */
  model(name: string, from: ResolvedModel, path: Path): ResolvedModel | undefined;
  userExport(name: string, what: string, from: ResolvedModel, path: Path): UserExport | undefined;
}
