import {
  associationMethods,
  computedGetter,
  countedAssociations,
  fieldMethods,
  fieldTypes,
} from 'storm-orm/internal/generator';
import {
  StructureKind,
  type InterfaceDeclarationStructure,
  type MethodSignatureStructure,
  type OptionalKind,
  type PropertySignatureStructure,
} from 'ts-morph';
import type { ResolvedAssociation, ResolvedField, ResolvedModel } from '../resolve/graph.js';
import { parentsOf } from '../resolve/has-many.js';
import { docs, propertyName, stringLiteral, union } from './literals.js';
import type { Statement } from './printer.js';
import type { TypeNames } from './type-names.js';

type Property = OptionalKind<PropertySignatureStructure>;
type Method = OptionalKind<MethodSignatureStructure>;

function declare(name: string, rest: Partial<InterfaceDeclarationStructure>): InterfaceDeclarationStructure {
  return { kind: StructureKind.Interface, name, isExported: true, ...rest };
}

function isMany({ definition: { kind } }: ResolvedAssociation): boolean {
  return kind === 'hasMany' || kind === 'through';
}

function modelOf({ targets }: ResolvedAssociation, suffix = ''): string {
  return union(targets.map(({ name }) => name + suffix));
}

function namesOf(fields: readonly ResolvedField[]): string {
  return union(fields.map(({ name }) => stringLiteral(name)));
}

/** The interfaces of one model's file. */
export class ModelTypes {
  readonly #model: ResolvedModel;
  readonly #names: TypeNames;
  readonly #associations: readonly ResolvedAssociation[];
  /** The primary, where `id` stands for it. */
  readonly #aliased: ResolvedField | undefined;

  constructor(model: ResolvedModel, names: TypeNames) {
    this.#model = model;
    this.#names = names;
    this.#associations = [...model.associations.values()];
    this.#aliased =
      model.primary.length === 1 && !model.findField('id') && !model.associations.has('id')
        ? model.primary[0]
        : undefined;
  }

  all(): Statement[] {
    return [
      this.#fields(),
      this.#attributes(),
      this.#create(),
      this.#where(),
      this.#table(),
      ...this.#links(),
      this.#gathered(),
      this.#instance(),
    ];
  }

  #fields(): Statement {
    const properties = this.#model.fields.map((field) => ({
      name: field.name,
      type: this.#names.property(field),
      isReadonly: field.definition.readOnly ?? false,
      docs: docs(field.description),
    }));
    return declare(`${this.#model.name}Fields`, { properties });
  }

  /** It has no name of its own, which a model might have already. */
  #computed(): string {
    const members = this.#model.computed.map(
      (field) => `\n  readonly ${field.name}: ${this.#names.property(field)};`,
    );
    return `{${members.join('')}\n}`;
  }

  #attributes(): Statement {
    const { name, fields } = this.#model;
    const computed = fields.filter(({ definition }) => definition.readOnly);
    const settable =
      computed.length > 0
        ? `${this.#names.global('Omit')}<${name}Fields, ${namesOf(computed)}>`
        : `${name}Fields`;
    const properties: Property[] = this.#associations
      .filter((association) => !isMany(association) || 'singular' in association.definition)
      .map((association) => ({
        name: association.name,
        hasQuestionToken: true,
        type: `${this.#argument(association)} | undefined`,
      }));
    if (this.#aliased)
      properties.unshift({
        name: 'id',
        hasQuestionToken: true,
        type: `${this.#names.value(this.#aliased)} | undefined`,
      });
    const base = `storm.Optional<${settable}>`;
    return properties.length > 0
      ? declare(`${name}Attributes`, { extends: [base], properties })
      : { kind: StructureKind.TypeAlias, name: `${name}Attributes`, isExported: true, type: base };
  }

  /** A required key may be given as the parent, and a required primary as `id`. */
  #create(): Statement {
    const model = this.#model;

    const required = model.fields.filter((field) => model.isRequired(field));
    const choices = parentsOf(model).flatMap((parent) => {
      const keys = required.filter(
        ({ name }) => parent.definition.keys.includes(name) || name === parent.definition.typeField,
      );
      return keys.length > 0 &&
        parent.definition.keys.every((key) => !model.findField(key)!.definition.nullable)
        ? { keys, other: `{ ${parent.name}: ${modelOf(parent)} }` }
        : [];
    });
    const primary = this.#aliased;
    if (primary && required.includes(primary) && !choices.some(({ keys }) => keys.includes(primary))) {
      choices.push({ keys: [primary], other: `{ id: ${this.#names.value(primary)} }` });
    }
    const plain = required.filter((field) => !choices.some(({ keys }) => keys.includes(field)));
    const parts = [
      `${model.name}Attributes`,
      ...(plain.length > 0 ? [this.#pick(plain)] : []),
      ...choices.map(({ keys, other }) => `(${this.#pick(keys)} | ${other})`),
    ];
    return {
      kind: StructureKind.TypeAlias,
      name: `${model.name}Create`,
      isExported: true,
      type: parts.join(parts.length > 2 ? ' &\n  ' : ' & '),
    };
  }

  #where(): Statement {
    const tests = [
      ...(this.#aliased ? [{ name: 'id', type: this.#names.test(this.#aliased) }] : []),
      ...[...this.#model.fields, ...this.#model.computed].map((field) => ({
        name: field.name,
        type: this.#names.test(field),
      })),
      ...this.#associations.map((association) => ({
        name: association.name,
        type: `storm.AssociationTest<${modelOf(association, 'Types')}>`,
      })),
      ...[...countedAssociations(this.#model.definition).keys()].map((name) => ({
        name,
        type: 'storm.NumberTest',
      })),
    ];
    return declare(`${this.#model.name}Where`, {
      properties: tests.map((test) => ({ ...test, hasQuestionToken: true })),
    });
  }

  #table(): Statement {
    const model = this.#model;
    const alike = model.fields.filter(
      (field) =>
        field.column === field.name && this.#names.column(model, field) === this.#names.property(field),
    );
    // Something must be left, or the interface would be empty.
    const picked = alike.length > 2 && alike.length < model.fields.length ? alike : [];
    return declare(`${model.name}Table`, {
      extends: picked.length > 0 ? [this.#pick(picked)] : [],
      properties: model.fields
        .filter((field) => !picked.includes(field))
        .map((field) => ({
          name: propertyName(field.column),
          type: this.#names.column(model, field),
        })),
    });
  }

  #links(): Statement[] {
    const properties = this.#associations.map((association) => {
      const second = isMany(association)
        ? association.collection?.name
        : association.nullable
          ? 'null'
          : undefined;
      return {
        name: association.name,
        type: `storm.${isMany(association) ? 'ToMany' : 'ToOne'}<${modelOf(association, 'Types')}${second ? `, ${second}` : ''}>`,
      };
    });
    return properties.length > 0 ? [declare(`${this.#model.name}Associations`, { properties })] : [];
  }

  #gathered(): Statement {
    const model = this.#model;
    const { name, fields, primary } = model;
    const types = {
      model: name,
      key: primary.length > 1 ? this.#pick(primary) : union(primary.map((field) => this.#names.value(field))),
      fields: `${name}Fields`,
      attributes: `${name}Attributes`,
      create: `${name}Create`,
      where: `${name}Where`,
      associations: this.#associations.length > 0 ? `${name}Associations` : 'object',
      ...(model.computed.length > 0 && { computed: this.#computed() }),
      required: namesOf(fields.filter((field) => model.isRequired(field))),
      numeric: namesOf(
        [...fields, ...model.computed].filter(
          ({ definition }) => fieldTypes[definition.type].family === 'number',
        ),
      ),
      hidden: namesOf(fields.filter(({ definition }) => definition.hidden)),
      guarded: namesOf(
        fields.filter(
          (field) =>
            model.isAutomatic(field) ||
            field.definition.guarded ||
            field.definition.readOnly ||
            field.definition.managed,
        ),
      ),
    };
    return declare(`${name}Types`, {
      properties: Object.entries(types).map(([key, type]) => ({ name: key, type })),
    });
  }

  #instance(): Statement {
    const { name, fields } = this.#model;
    const methods = [
      ...fields.flatMap((field) => this.#fieldMethods(field)),
      ...this.#model.computed.map((field) => ({
        name: computedGetter(field.name),
        docs: docs(field.description),
        returnType: `${this.#names.global('Promise')}<${this.#names.property(field)}>`,
      })),
      ...this.#associations.flatMap((association) => this.#associationMethods(association)),
    ];
    return declare(`${name}Instance`, { extends: [`storm.Model<${name}Types>`, `${name}Fields`], methods });
  }

  #pick(fields: readonly ResolvedField[]): string {
    return `${this.#names.global('Pick')}<${this.#model.name}Fields, ${namesOf(fields)}>`;
  }

  #fieldMethods(field: ResolvedField): Method[] {
    const { get, set } = fieldMethods(field.name, field.definition.readOnly ?? false);
    const type = this.#names.property(field);
    return [
      ...(get ? [{ name: get, returnType: type }] : []),
      ...(set ? [{ name: set, parameters: [{ name: 'value', type }], returnType: 'this' }] : []),
    ];
  }

  #associationMethods(association: ResolvedAssociation): Method[] {
    const { name, definition, collection, nullable } = association;
    const promise = (type: string): string => `${this.#names.global('Promise')}<${type}>`;
    const one = modelOf(association);
    const answer = isMany(association)
      ? (collection?.name ?? `storm.Collection<${one}>`)
      : one + (nullable ? ' | null' : '');
    const taking = (parameter: string, type: string): Omit<Method, 'name'> => ({
      parameters: [{ name: parameter, type }],
      returnType: 'this',
    });
    const signatures = {
      get: { returnType: promise(answer) },
      numberOf: { returnType: promise('number') },
      has: { returnType: promise('boolean') },
      set: taking(isMany(association) ? 'models' : 'model', this.#argument(association)),
      add: taking('model', one),
      remove: taking('model', one),
    };
    const methods = associationMethods(
      name,
      definition.kind,
      'singular' in definition ? definition.singular : undefined,
    );
    return [...methods].flatMap(([method, verb]) => [
      ...(isMany(association) ? this.#withCriteria(method, verb, association) : []),
      { name: method, ...signatures[verb] },
    ]);
  }

  /**
   * The overload that takes criteria. It comes first, since `ReturnType<…>` reads the last. Its type parameter lets an
   * override keep a parameter of its own.
   */
  #withCriteria(name: string, verb: string, association: ResolvedAssociation): Method[] {
    const overload = (criteria: string, result: string): Method[] => [
      {
        name,
        typeParameters: [{ name: 'I', isConst: verb === 'get', default: 'undefined' }],
        parameters: [{ name: 'criteria', type: `storm.${criteria}<${modelOf(association, 'Types')}, I>` }],
        returnType: `${this.#names.global('Promise')}<${result}>`,
      },
    ];
    const link = `${this.#model.name}Associations[${stringLiteral(association.name)}]`;
    if (verb === 'get') return overload('GetterCriteria', `storm.GetterResult<${link}, I>`);
    if (verb === 'numberOf') return overload('CountCriteria', 'number');
    return verb === 'has' ? overload('CountCriteria', 'boolean') : [];
  }

  /** What sets the association. A parent that may be missing may still be required. */
  #argument(association: ResolvedAssociation): string {
    const { definition } = association;
    if (isMany(association)) return `readonly ${modelOf(association)}[]`;
    const clearable =
      definition.kind !== 'belongsTo' ||
      definition.keys.some((key) => this.#model.findField(key)!.definition.nullable);
    return modelOf(association) + (clearable ? ' | null' : '');
  }
}
