import { Random } from '../../support/random.js';
import { filling, itemValues, json, JSON_KEYS, jsonScalar, MODELS, VALUES } from './data.js';
import { asExpr, e, Expressions } from './expressions.js';

const STEPS = 240;

const call = (name, ...values) => ({ $: name, values });

/** Makes the calls of one sequence. */
class Steps extends Expressions {
  model() {
    return this.random.weighted({ Item: 10, Bin: 2, Author: 3, Book: 3, Tag: 1, Folder: 1, Sheet: 1 });
  }

  filter(model) {
    const { random } = this;
    const kind = random.weighted({ expression: 6, caseless: 1, counted: 1, json: model === 'Item' && 2 });
    if (kind === 'json') return this.jsonFilter();
    if (kind === 'expression') return asExpr(this.condition([[model, '']], random.below(3)));
    const name = this.path(model, kind === 'caseless' ? 'text' : 'exact');
    if (!name || name.includes('.') || (kind === 'counted' && !name.startsWith('numberOf')))
      return this.filter(model);
    if (kind === 'counted') return { [name]: random.pick([0, [1, 2], call('gte', 2)]) };
    const text = () => VALUES.text(random);
    const tests = [text(), [text(), text(), null], call('like', `${text()}_`), call('notIn', [text()])];
    const named = call(random.pick(['contains', 'startsWith', 'endsWith', 'ne', 'gt']), text());
    return { [name]: call('ignoreCase', random.chance(0.5) ? named : random.pick(tests)) };
  }

  jsonFilter() {
    const { random } = this;
    const scalar = () => jsonScalar(random);
    const items = () =>
      random.chance(0.5)
        ? call('includes', scalar())
        : call(random.pick(['includesAll', 'includesAny']), random.list(0, 3, scalar));
    const path = random.list(0, 2, () => (random.chance(0.3) ? random.below(3) : random.pick(JSON_KEYS)));
    const tests = [
      ...[scalar(), null, call('ne', scalar()), call('ne', null), [scalar(), scalar()], items()],
      call(random.pick(['gt', 'lte']), scalar() ?? 1),
      call('eq', json(random, 1) ?? []),
      call('ignoreCase', call('contains', VALUES.text(random))),
      ...(this.portable ? [] : [call('startsWith', VALUES.text(random))]),
    ];
    const test = random.chance(0.2) ? items() : call('at', path, random.pick(tests));
    return { data: random.chance(0.25) ? call('not', test) : test };
  }

  direction() {
    const { random } = this;
    const nulls = random.pick([' nulls first', ' nulls last', ...(this.portable ? [] : ['', ''])]);
    return random.pick(['asc', 'desc']) + nulls;
  }

  order(model) {
    return this.random.list(1, 2, () => {
      const [value] = this.comparable([[model, '']], this.random.below(3));
      if (value.length > 1) return asExpr(e`${value} ${this.direction()}`);
      if (this.random.chance(0.5)) return `${value[0]} ${this.direction()}`;
      return value[0].split('.').reduceRight((inner, name) => ({ [name]: inner }), this.direction());
    });
  }

  criteria(model, filtered = 0.5) {
    const { random } = this;
    return {
      ...(random.chance(filtered) && { where: this.filter(model) }),
      ...(random.chance(0.4) && { order: this.order(model) }),
      ...(random.chance(0.3) && { limit: random.below(4) }),
      ...(random.chance(0.1) && { offset: random.below(3) }),
    };
  }

  shape(model, depth) {
    const { random } = this;
    const fields = Object.keys(MODELS[model].fields).filter((name) => name !== 'data' || !this.portable);
    const entries = random.list(1, 3, (_, n) => {
      const nests = depth > 0;
      const kind = random.weighted({
        field: 2,
        expression: 3,
        nested: nests && 3,
        subset: nests && 2,
        subject: model === 'Comment',
      });
      if (kind === 'subject') return ['subject', { id: true }];
      if (kind === 'expression') {
        const type = random.pick([
          'number',
          'number',
          'exact',
          'text',
          'text',
          'date',
          'datetime',
          'boolean',
        ]);
        return [`value${n}`, asExpr(this.value([[model, '']], type, 1 + random.below(3)))];
      }
      const kinds = kind === 'nested' ? ['one', 'many', 'limited'] : kind === 'subset' ? ['many'] : [];
      const [name, target] = random.pick(this.associations(model, ...kinds)) ?? [];
      if (!name) return [random.pick(fields), true];
      const inner = this.shape(target, depth - 1);
      return kind === 'nested'
        ? [name, inner]
        : [`some${n}`, call('subset', name, this.criteria(target), inner)];
    });
    return Object.fromEntries(entries);
  }

  aggregate(model) {
    const { random } = this;
    const rows = [[model, '']];
    const [name, type] = this.aggregateFor(random.pick(['exact', 'exact', 'exact', this.comparableType()]));
    const [chain, target] = (random.chance(0.35) && this.chain(model)) || [];
    if (!type) return chain ? call('count', chain) : call('count');
    const path = chain ? this.path(target, type, `${chain}.`) : random.chance(0.4) && this.path(model, type);
    if (path) return call(name, path);
    const value = this.value(rows, type, ['uuid', 'time'].includes(type) ? 0 : 1);
    if (!value) return call('count');
    if (type === 'exact' && random.chance(0.3)) return asExpr(e`round(${name}(${value}) / count(*), 3)`);
    return call(name, asExpr(random.chance(0.2) ? e`${value} where ${this.condition(rows, 0)}` : value));
  }

  groups(model) {
    const { random } = this;
    const distinct = random.chance(0.2);
    const keys = random.list(distinct ? 1 : 0, 2, (_, n) => {
      const [value] = this.comparable([[model, '']], random.below(2));
      const [first, second, third] = value.length === 1 ? value[0].split('.') : [];
      if (!first || third) return [`key${n}`, asExpr(value), `key${n}`];
      return [first, second ? { [second]: true } : true, value[0]];
    });
    const shape = Object.fromEntries(keys.map(([key, value]) => [key, value]));
    const names = [...new Map(keys.map(([key, , name]) => [key, name])).values()];
    const measures = distinct ? [] : random.list(1, 3, (_, n) => `total${n}`);
    for (const name of measures) shape[name] = this.aggregate(model);
    if (!distinct) shape.n = call('count');
    const first = [...measures, ...names].filter(() => random.chance(0.3));
    const order = [...first, ...(this.portable ? names : [])].map((name) => `${name} ${this.direction()}`);
    const having = distinct
      ? []
      : [{ n: call('gt', 1) }, 'total0 is not null', asExpr(e`n * 2 < count(*) + ${{ value: 3 }}`)];
    const { order: _, ...criteria } = this.criteria(model, 0.3);
    const options = { distinct, having: random.chance(0.3) ? random.pick(having) : undefined };
    return ['call', model, 'select', shape, { ...criteria, ...(order.length > 0 && { order }) }, options];
  }

  narrowed(kind) {
    const model = this.model();
    const [name, target] = this.random.pick(this.associations(model, 'many'));
    return [kind, model, name, this.criteria(target, 0.7)];
  }

  assignment() {
    const { random } = this;
    const rows = [['Item', '']];
    const [field, type] = random.pick(
      Object.entries({
        whole: 'exact',
        big: 'exact',
        price: 'exact',
        ratio: 'number',
        label: 'text',
        flag: 'boolean',
        at: 'datetime',
      }),
    );
    const value = this.value(rows, type, 1);
    // Small numbers keep later products within what every engine holds exactly.
    const kept = /exact|number/.test(type)
      ? e`case when abs(${value}) < 1000 then round(${value}, ${random.pick(['0', '0', '2'])}) end`
      : value;
    return [field, asExpr(kept)];
  }

  step() {
    const { random } = this;
    const model = this.model();
    const key = model === 'Bin' ? 'code' : 'id';
    const makers = {
      filter: () => ['call', model, 'pluck', key, this.criteria(model, 1)],
      json: () => ['call', 'Item', 'pluck', 'id', { where: this.jsonFilter() }],
      shape: () => ['call', model, 'select', this.shape(model, random.below(3)), this.criteria(model, 0.2)],
      groups: () => this.groups(model),
      subset: () => this.narrowed('subset'),
      getter: () => this.narrowed('getter'),
      pages: () => ['pages', model, { order: this.order(model) }],
      updateBy: () => {
        const changes = Object.fromEntries(random.list(1, 2, () => this.assignment()));
        return ['call', 'Item', 'updateBy', { where: this.filter('Item') }, changes];
      },
      upsertAll: () => {
        const rows = [3, 1, 7, 10]
          .filter(() => random.chance(0.5))
          .map((id) => ({ id, ...itemValues(random) }));
        return ['call', 'Item', 'upsertAll', rows];
      },
      deleteBy: () => [
        'call',
        'Review',
        'deleteBy',
        { where: this.filter('Review'), id: 1 + random.below(7) },
      ],
    };
    const weights = {
      filter: 30,
      json: 14,
      shape: 26,
      groups: 16,
      subset: 3,
      getter: 2,
      pages: 2,
      updateBy: 3,
      upsertAll: 3,
      deleteBy: 0.5,
    };
    return makers[random.weighted(weights)]();
  }
}

/** Steps that fill the tables, and then query and change them. See `Expressions` for `portable`. */
export function querySequence(seed, { portable = false, anyCase = false } = {}) {
  const steps = new Steps(new Random(seed), portable);
  return [...filling(steps.random, anyCase), ...Array.from({ length: STEPS }, () => steps.step())];
}
