import { MODELS, VALUES } from './data.js';

// An expression is a list of pieces of text, and of values as `{ value }`.

const NUMBERS = ['integer', 'decimal', 'wide', 'bigint', 'float'];
const EXACT = NUMBERS.filter((kind) => kind !== 'float');
const KINDS = { number: NUMBERS, exact: EXACT, text: ['text', 'enum'] };

/** A tag that joins pieces. */
export const e = (strings, ...parts) => strings.flatMap((text, n) => [text, ...[parts[n] ?? []].flat()]);

/** The call of `expr` that a step makes of them. */
export const asExpr = (pieces) => ({ $: 'expr', pieces });

/**
 * Makes well-typed expressions. When `portable`, they do not depend on what the design leaves to each engine: how text
 * compares, and where NULL sorts.
 */
export class Expressions {
  constructor(random, portable) {
    this.random = random;
    this.portable = portable;
  }

  /** Names of a kind of association, each with its model. */
  associations(model, ...kinds) {
    const { collated = [] } = MODELS[model];
    return kinds
      .flatMap((kind) => Object.entries(MODELS[model][kind] ?? {}))
      .filter(([name]) => !(this.portable && collated.includes(name)));
  }

  /** A field of this type, of the model or of a parent; undefined if the way taken has none. */
  path(model, type, prefix = '') {
    const { random } = this;
    const parent = random.chance(0.25) && random.pick(this.associations(model, 'one'));
    if (parent) return this.path(parent[1], type, `${prefix}${parent[0]}.`);
    const counted = KINDS[type]?.includes('integer') && random.chance(0.12);
    const [many] = (counted && random.pick(this.associations(model, 'many', 'limited'))) || [];
    if (many) return `${prefix}numberOf${many[0].toUpperCase()}${many.slice(1)}`;
    const fields = Object.entries({ ...MODELS[model].fields, ...MODELS[model].computed }).filter(([, kind]) =>
      (KINDS[type] ?? [type]).includes(kind),
    );
    return fields.length > 0 ? prefix + random.pick(fields)[0] : undefined;
  }

  /** A path to many rows, and their model. */
  chain(model, prefix = '', last = false) {
    const { random } = this;
    const parent = random.chance(0.15) && random.pick(this.associations(model, 'one'));
    if (parent) return this.chain(parent[1], `${prefix}${parent[0]}.`, last);
    const [name, target] = random.pick(this.associations(model, 'many')) ?? [];
    if (!name) return undefined;
    return (
      (!last && random.chance(0.2) && this.chain(target, `${prefix}${name}.`, true)) || [
        prefix + name,
        target,
      ]
    );
  }

  /** A type that can be compared, ordered and grouped. */
  comparableType() {
    const text = this.portable ? 0 : 4;
    return this.random.weighted({
      number: 4,
      exact: 3,
      text,
      boolean: 1,
      date: 1,
      datetime: 1,
      uuid: 0.4,
      time: 0.4,
    });
  }

  literal(type) {
    const { random } = this;
    if (type === 'number' || type === 'exact')
      return random.chance(0.5)
        ? [random.pick(['0', '1', '2', '3', '-1', '7', '100', '0.5', '1.1', '-2.5', '0.001'])]
        : [{ value: VALUES[random.pick(['integer', 'decimal', 'bigint'])](random) }];
    return [{ value: VALUES[type](random) }];
  }

  /** It has a field in it. Each of the `rows` is a model that can be named here, with the prefix of its names. */
  value(rows, type, depth) {
    const { random } = this;
    const made = depth > 0 && random.chance(0.75) && this.#compound(rows, type, depth - 1);
    if (made) return made;
    const [model, prefix] = random.pick(rows);
    const path = this.path(model, type, prefix);
    if (path) return [path];
    const id = prefix + (model === 'Bin' ? 'rank' : 'id');
    if (type === 'boolean') return e`(${id} > 2)`;
    if (type === 'text') return e`(${this.literal(type)} || ${id})`;
    return type === 'datetime'
      ? e`case when ${id} > 1 then ${this.literal(type)} end`
      : type === 'date'
        ? e`date(${this.value(rows, 'datetime', 0)})`
        : KINDS[type]
          ? [id]
          : undefined;
  }

  /** A value of a comparable type, and that type. */
  comparable(rows, depth) {
    const type = this.comparableType();
    const value = this.value(
      rows,
      type,
      KINDS[type] || type.startsWith('date') || type === 'boolean' ? depth : 0,
    );
    return value ? [value, type] : this.comparable(rows, depth);
  }

  condition(rows, depth) {
    const { random } = this;
    const deeper = depth > 0;
    const kind = random.weighted({
      ...{ compare: 8, null: 1, between: 1, in: 1, truth: 1, like: !this.portable && 1 },
      ...{ junction: deeper && 2, not: deeper && 1, exists: deeper && 2 },
    });
    const inner = () => this.condition(rows, depth - 1);
    if (kind === 'junction') return e`(${inner()} ${random.pick(['and', 'OR'])} ${inner()})`;
    if (kind === 'not') return e`not (${inner()})`;
    if (kind === 'truth') return this.value(rows, 'boolean', depth - 1);
    if (kind === 'like')
      return e`${this.value(rows, 'text', depth)} like ${{ value: random.pick(['%a%', '_', 'é%', '%\\_%', '% ']) }}`;
    if (kind === 'exists') return this.#aggregate(rows, 'exists', undefined, depth - 1) ?? inner();
    const [value, type] = this.comparable(rows, depth);
    if (kind === 'null') return e`${value} is ${random.pick(['', 'not'])} null`;
    // A column takes only literals of its own type, and only compares with some other columns.
    const isPlain = value.length === 1 || (type === 'text' && /^m(?:in|ax)\(/.test(value.join('')));
    const left = !isPlain || !KINDS[type] ? value : type === 'text' ? e`(${value} || '')` : e`(${value} + 0)`;
    const other = () =>
      (random.chance(0.35) && KINDS[type] && this.value(rows, type, depth - 1)) || this.literal(type);
    if (kind === 'between') return e`${left} between ${other()} and ${other()}`;
    if (kind === 'in')
      return e`${left} ${random.pick(['', 'not'])} in (${other()}, ${other()}${random.chance(0.2) ? ', null' : ''})`;
    return e`${left} ${random.pick(['=', '<>', '<', '<=', '>', '>='])} ${other()}`;
  }

  /** An aggregate that gives this type, and its argument's type. A sum of floats would depend on the order of its rows. */
  aggregateFor(type) {
    const { random } = this;
    if (type === 'text' && this.portable) return [];
    if (type !== 'number' && type !== 'exact') return [random.pick(['min', 'max']), type];
    const name = random.pick(['count', 'count', 'sum', 'sum', 'avg', 'min', 'max', 'countDistinct']);
    if (name === 'countDistinct') return [name, this.portable ? 'exact' : random.pick(['exact', 'text'])];
    return [name, name === 'count' ? undefined : name.startsWith('m') ? type : 'exact'];
  }

  #compound(rows, type, depth) {
    const { random } = this;
    const value = (of = type) => this.value(rows, of, depth);
    const operand = () => (random.chance(0.4) ? this.literal(type) : value());
    const makers = {
      coalesce: () => e`coalesce(${value()}, ${operand()})`,
      case: () =>
        e`case when ${this.condition(rows, depth)} then ${value()} ${random.chance(0.7) ? e`else ${operand()}` : ''} end`,
      aggregate: () => this.#aggregate(rows, ...this.aggregateFor(type), depth),
    };
    const arithmetic = () => e`(${value()} ${random.pick(['+', '-', '*', '/'])} ${operand()})`;
    const numeric = [
      ...[arithmetic, arithmetic, arithmetic],
      () => e`(${this.literal(type)} ${random.pick(['-', '/'])} ${value()})`,
      () => e`(- ${value()})`,
      () => e`${random.pick(['abs', 'floor', 'ceil'])}(${value()})`,
      () => e`daysBetween(${value('date')}, ${value('datetime')})`,
      () => e`round(${value()}${random.pick(['', ', 1', ', 2', ', 5'])})`,
      () => e`nullif(${value()} * 1, ${operand()})`,
      () => e`length(${value('text')})`,
      () =>
        e`${random.pick(['year', 'quarter', 'month', 'day', 'weekday'])}(${value(random.pick(['date', 'datetime']))})`,
    ];
    const own = {
      number: numeric,
      exact: numeric,
      text: [
        ...['lower', 'upper', 'trim'].map((name) => () => e`${name}(${value()})`),
        () => e`(${value()} || ${operand()})`,
        () => e`(${value()} || ${value('date')})`,
        () => e`substr(${value()}, ${random.pick(['1, 1', '2', '2, 2', '1, 0'])})`,
      ],
      date: [
        () => e`date(${value('datetime')})`,
        () => e`addDays(${value()}, length(${value('text')}) * ${random.pick(['1', '-1', '59', '9999999'])})`,
      ],
      boolean: [() => e`(${this.condition(rows, depth)})`],
    };
    return random.pick([...Object.values(makers), makers.aggregate, ...(own[type] ?? [])])();
  }

  #aggregate(rows, name, type, depth) {
    const { random } = this;
    const [model, prefix] = rows[0];
    const [path, target] =
      (name && (random.chance(0.1) && !prefix ? ['all', model] : this.chain(model, prefix))) || [];
    if (!path) return undefined;
    const field = type && this.path(target, type, `${path}.`);
    if (type && !field) return undefined;
    const outer = rows
      .filter(([, each]) => /^[A-Z]/.test(each) || rows.length === 1)
      .map(([each]) => [each, `${each}.`]);
    const scaled = KINDS[type]?.includes('integer') && random.chance(0.3) && outer.length > 0;
    const argument = !field ? [path] : scaled ? e`${field} * ${this.value(outer, 'exact', 0)}` : [field];
    if (random.chance(0.5)) return e`${name}(${argument})`;
    return e`${name}(${argument} where ${this.condition([[target, ''], [target, ''], ...outer], depth)})`;
  }
}
