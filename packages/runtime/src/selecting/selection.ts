import type { Association, Step } from '../associations/association.js';
import { BelongsTo } from '../associations/belongs-to.js';
import { Narrowing } from '../associations/narrowing.js';
import { associationsOf } from '../associations/registry.js';
import { Route } from '../associations/route.js';
import type { ToMany } from '../associations/to-many.js';
import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import { TRUE } from '../query/conditions.js';
import { valueOf } from '../query/derived-field.js';
import { fieldAlong, truthOf } from '../query/expressions/paths.js';
import { withShape, type Subject } from '../query/subject.js';
import type { Binding } from '../records/binding.js';
import type { ModelType } from '../records/model-type.js';
import { idOfKey, type Key, type KeyId } from '../tables/keys.js';
import type { Row } from '../tables/table.js';
import { beneath, checkShape, type Entry, type Place } from './shape.js';

/** Makes one value of a result out of a row. */
export type Builder = (row: Row) => unknown;

/** One way from an owner's row to the rows of a nested shape. A polymorphic association has several. */
interface Branch {
  readonly target: ModelType;
  readonly selection: Selection;
  readonly route: Route;
  readonly narrowing: Narrowing | undefined;
  /** Undefined when the owner has nothing this way. */
  keyOf(owner: Row): Key | undefined;
}

type Part = { readonly key: string } & (
  { readonly build: Builder } | { readonly many: boolean; readonly branches: readonly Branch[] }
);

export function objectBuilder(keys: readonly string[], builders: readonly Builder[]): Builder {
  return (row) => {
    const object: Record<string, unknown> = {};
    // Both lists have an item for each key.
    for (let n = 0; n < keys.length; n++) object[keys[n]!] = builders[n]!(row);
    return object;
  };
}

/** The fields that a query reads, each once. */
export class Columns {
  readonly fields: Field[] = [];

  place(field: Field): number {
    const place = this.fields.indexOf(field);
    return place < 0 ? this.fields.push(field) - 1 : place;
  }

  builder(field: Field): Builder {
    const place = this.place(field);
    return (row) => valueOf(field, row[place] ?? null);
  }
}

/** One level of a shape that has no groups: what to read of its rows, and how to make objects of them. */
export class Selection {
  readonly columns: Columns = new Columns();
  /** For the order of these rows, which may name the keys of the shape. */
  readonly subject: Subject;
  readonly #parts: readonly Part[];

  constructor(type: ModelType, entries: readonly Entry[], place: Place) {
    const keys = new Map(
      entries.flatMap((entry) => ('field' in entry ? [[entry.key, entry.field] as const] : [])),
    );
    this.subject = withShape(associationsOf(type), { keys });
    this.#parts = entries.map((entry): Part => {
      const { key } = entry;
      if ('field' in entry) return { key, build: this.columns.builder(entry.field) };
      const { association, criteria, shape } = entry;
      const branches = association.targets.map((target) =>
        this.#branch(association, target, criteria, shape, beneath(place)),
      );
      return { key, many: association.many, branches };
    });
  }

  /** Reads what is nested beneath these rows, with one query for each level, and returns what builds their objects. */
  async builder(context: Context, binding: Binding, rows: readonly Row[]): Promise<Builder> {
    const builders: Builder[] = [];
    for (const part of this.#parts) {
      if ('build' in part) {
        builders.push(part.build);
        continue;
      }
      const lists: ((owner: Row) => unknown[])[] = [];
      for (const branch of part.branches) lists.push(await listBuilder(context, binding, branch, rows));
      const listOf =
        lists.length === 1
          ? (lists[0] as (typeof lists)[0])
          : (owner: Row) => lists.flatMap((list) => list(owner));
      builders.push(part.many ? listOf : (owner) => listOf(owner)[0] ?? null);
    }
    return objectBuilder(
      this.#parts.map(({ key }) => key),
      builders,
    );
  }

  #branch(
    association: Association,
    target: ModelType,
    criteria: unknown,
    shape: unknown,
    place: Place,
  ): Branch {
    const { entries, grouping } = checkShape(target, shape, place);
    if (grouping.columns.length > 0)
      association.refuse(
        `a nested shape has no groups. Put the aggregate in the owner's shape, as in expr\`count(${association.name})\`.`,
      );
    const selection = new Selection(target, entries, place);
    const { fields: columns } = selection.columns;
    const narrowing =
      association instanceof BelongsTo
        ? undefined
        : new Narrowing(association as ToMany, criteria, selection.subject);
    if (narrowing?.include !== undefined)
      association.refuse(
        "in a select, a subset takes no include. Name the association in the subset's shape.",
      );
    const route = narrowing?.route(columns) ?? new Route(association.steps(target), { order: [], columns });
    const step = route.steps[0] as Step;
    const places = ownerKey(association, step).map((field) => this.columns.place(field));
    const applies = step.outerWhere === TRUE ? undefined : this.columns.place(truthOf(step.outerWhere));
    const keyOf = (owner: Row): Key | undefined => {
      const key = places.map((each) => owner[each] ?? null);
      return key.includes(null) || (applies !== undefined && !owner[applies]) ? undefined : (key as Key);
    };
    return { target, selection, route, narrowing, keyOf };
  }
}

/** Under a collation, children may spell their parent's key in several ways, so the parent's own spelling is read. */
function ownerKey(association: Association, { type, outer, fields }: Step): readonly Field[] {
  const isJoinable =
    association instanceof BelongsTo &&
    association.targets.length === 1 &&
    type.pinned === association.owner.pinned;
  if (!isJoinable) return outer;
  return fields.map((field, n) =>
    field.type.family === 'text' ? fieldAlong(association.follow(), field) : (outer[n] as Field),
  );
}

/** Each owner gets objects of its own, even where it shares a row with another. */
async function listBuilder(
  context: Context,
  binding: Binding,
  branch: Branch,
  owners: readonly Row[],
): Promise<(owner: Row) => unknown[]> {
  const { target, selection, route, narrowing } = branch;
  const keys = new Map<KeyId, Key>();
  for (const owner of owners) {
    const key = branch.keyOf(owner);
    if (key) keys.set(idOfKey(key), key);
  }
  const lists = new Map<KeyId, Row[]>();
  for (const [id, reached] of await route.rows(context, binding, [...keys.values()]))
    lists.set(id, narrowing ? narrowing.rowsIn(route, reached) : route.targets(reached));
  const build = await selection.builder(
    context,
    binding.related(target, context),
    [...lists.values()].flat(),
  );
  return (owner) => {
    const key = branch.keyOf(owner);
    return ((key && lists.get(idOfKey(key))) ?? []).map(build);
  };
}
