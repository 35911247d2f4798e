import type { Field } from '../fields/field.js';
import { derive, typeOf, type ValueType } from './derived-field.js';
import { refuse } from './field-tests.js';
import { spelling } from './functions/aggregates.js';
import { unified } from './functions/conversions.js';
import type { Groups, Measure } from './query.js';
import type { Subject } from './subject.js';

/** Collects the columns of a query's groups. */
export class Grouping {
  /** What the argument of an aggregate is about. */
  readonly rows: Subject;
  readonly columns: Groups['columns'][number][] = [];
  /** The group's value of each field that it is grouped by. */
  readonly keys = new Map<Field, Field>();
  readonly #spellings = new Map<Field, Field>();

  constructor(rows: Subject) {
    this.rows = rows;
  }

  measure(name: string, type: ValueType, measure: Measure): Field {
    const hidden = measure.argument?.definition.hidden === true;
    return derive(
      name,
      { ...type, definition: { ...type.definition, hidden } },
      { kind: 'grouped', place: this.columns.push(measure) - 1 },
    );
  }

  /** Groups the rows by this field too, and returns the group's value of it. */
  key(field: Field): Field {
    let key = this.keys.get(field);
    if (key) return key;
    if (field.type.family === 'json') refuse(field, 'a json field cannot be grouped by.');
    // Instants that read alike are one group.
    const [grouped = field] = field.ranged ? unified([field]) : [];
    key = derive(field.name, typeOf(grouped), { kind: 'grouped', place: this.columns.push(grouped) - 1 });
    this.keys.set(field, key);
    return key;
  }

  /** The key as it is read. Under a collation, the rows of one group may spell it differently. */
  shown(field: Field): Field {
    const key = this.key(field);
    if (field.type.family !== 'text') return key;
    let shown = this.#spellings.get(field);
    shown ??= this.measure(field.name, typeOf(key), { aggregate: spelling, joins: [], argument: field });
    this.#spellings.set(field, shown);
    return shown;
  }
}
