import { expect } from 'chai';
import fc from 'fast-check';
import { onRigs, Rig, stopRigs } from '../support/rig.js';

// Each kind of field has a value for row n, and the changes that keep that value.
const KINDS = {
  short: {
    field: { type: 'string', maxLength: 10 },
    value: (n) => `é'\\${n}`,
    wider: [{ maxLength: 11 }, { maxLength: 900 }, { type: 'text', maxLength: undefined }],
  },
  whole: {
    field: { type: 'integer' },
    value: (n) => n * 1000,
    wider: [{ type: 'bigint' }, { type: 'decimal', precision: 20, scale: 0 }, { type: 'string' }],
  },
  money: {
    field: { type: 'decimal', precision: 8, scale: 2 },
    value: (n) => `${n}.25`,
    wider: [{ precision: 12 }, { precision: 30 }],
  },
  mood: {
    field: { type: 'enum', values: ['0', '1', '2', '3'] },
    value: (n) => String(n),
    wider: [{ values: ['0', '1', '2', '3', 'x'] }, { type: 'string', values: undefined }],
  },
  moment: { field: { type: 'datetime' }, value: (n) => new Date(1e12 + n).toISOString(), wider: [] },
  day: { field: { type: 'date' }, value: (n) => `2020-01-0${n + 1}`, wider: [{ type: 'string' }] },
};
const ROWS = [1, 2, 3];
const CHANGES = [
  'add',
  'add',
  'drop',
  'rename',
  'recolumn',
  'widen',
  'nullable',
  'default',
  'index',
  'unique',
  'renameModel',
  'parent',
  'addModel',
  'dropModel',
];
const change = fc.tuple(fc.constantFrom(...CHANGES), fc.nat(), fc.nat());
const pick = (list, n) => list[n % list.length];

/** The schema, and the rows that the database must hold, as plain data. */
class Design {
  serial = 0;
  models = [];

  addModel(filled) {
    const model = {
      name: `Model${++this.serial}`,
      fields: [],
      parent: undefined,
      rows: filled ? ROWS.length : 0,
    };
    for (const kind of Object.keys(KINDS))
      model.fields.push({
        name: `f${++this.serial}`,
        kind,
        options: { ...KINDS[kind].field },
        values: ROWS.map(KINDS[kind].value),
        distinct: true,
      });
    this.models.push(model);
  }

  apply([name, a, b]) {
    const model = pick(this.models, a);
    const field = pick(model.fields, b);
    if (name === 'add' || !field) {
      const kind = pick(Object.keys(KINDS), b);
      const fallback = a % 3 === 0 ? undefined : KINDS[kind].value(0);
      const options = {
        ...KINDS[kind].field,
        ...(fallback === undefined ? { nullable: true } : { default: fallback }),
      };
      return model.fields.push({
        name: `f${++this.serial}`,
        kind,
        options,
        values: ROWS.map(() => fallback ?? null),
        fresh: true,
      });
    }
    const { options } = field;
    if (name === 'drop') model.fields.splice(model.fields.indexOf(field), 1);
    if (name === 'rename')
      [options.renamedFrom, field.name] = [field.former ?? undefined, `f${++this.serial}`];
    if (name === 'recolumn') options.column = `C ${++this.serial}`;
    if (name === 'widen' && !field.widened && !field.fresh) {
      Object.assign(options, { default: undefined }, pick(KINDS[field.kind].wider, a));
      field.widened = true;
    }
    if (name === 'nullable' && !field.values.includes(null)) options.nullable = !options.nullable;
    if (name === 'default' && !field.widened && !field.fresh)
      options.default = options.default === undefined ? KINDS[field.kind].value(0) : undefined;
    if (name === 'index') options.index = !options.index;
    if (name === 'unique' && field.distinct) options.unique = !options.unique;
    if (name === 'renameModel') [model.renamedFrom, model.name] = [model.former, `Model${++this.serial}`];
    if (name === 'parent')
      model.parent = model.parent ? undefined : { model: pick(this.models, b), name: `p${++this.serial}` };
    if (name === 'addModel') this.addModel(false);
    if (name === 'dropModel' && this.models.length > 1) {
      this.models.splice(this.models.indexOf(model), 1);
      for (const other of this.models) if (other.parent?.model === model) other.parent = undefined;
    }
  }

  /** The schema as it stands, which from now on is the one that renames start from. */
  publish() {
    const entries = this.models.map((model) => {
      const fields = Object.fromEntries(model.fields.map(({ name, options }) => [name, { ...options }]));
      const belongsTo = model.parent && {
        [model.parent.name]: { model: model.parent.model.name, nullable: true },
      };
      model.former = model.name;
      for (const field of model.fields) Object.assign(field, { former: field.name, fresh: false });
      return [model.name, { renamedFrom: model.renamedFrom, fields, belongsTo }];
    });
    return Object.fromEntries(entries);
  }
}

onRigs('Random schema changes on filled tables', (engine) => {
  it('keep the data, leave check clean, and are undone by down', async function () {
    this.timeout(0);
    const property = fc.asyncProperty(
      fc.array(fc.array(change, { minLength: 1, maxLength: 8 }), { minLength: 1, maxLength: 3 }),
      async (migrations) => {
        await stopRigs();
        const rig = await Rig.start(engine);
        const design = new Design();
        for (let n = 0; n < 2; n++) design.addModel(true);
        await rig.change(design.publish());
        await rig.withModels(async ({ models }) => {
          for (const { name, fields } of design.models) {
            await models[name].insertAll(
              ROWS.map((_, row) =>
                models[name].schemas.create.parse(
                  Object.fromEntries(fields.map((field) => [field.name, field.values[row]])),
                ),
              ),
            );
          }
        });

        const versions = [rig.settings];
        for (const changes of migrations) {
          for (const each of changes) design.apply(each);
          await rig.change(design.publish(), { allowDataLoss: true, empty: true });
          await rig.migrate('check');
          expect(await rig.new('again')).to.include('nothing to do');
          versions.push(rig.settings);
        }
        await rig.withModels(async ({ models }) => {
          for (const { name, fields, rows } of design.models) {
            const stored = (await models[name].findAll()).toJSON();
            for (const field of fields)
              expect(
                stored.map((row) => String(row[field.name])),
                `${name}.${field.name}`,
              ).to.eql(field.values.slice(0, rows).map(String));
          }
        });

        for (const settings of versions.slice(0, -1).reverse()) {
          // A dropped column that was unique cannot come back filled with one value, and says so.
          const refusal = await rig.migrate('down', { allowDataLoss: true }).then(
            () => undefined,
            (error) => error,
          );
          if (refusal?.cause?.name === 'UniqueViolationError') return;
          if (refusal) throw refusal;
          rig.settings = settings;
          const drift = await rig.migrate('check').catch((error) => error.message);
          expect(drift.replace(/^ {2}the migration \w+ is pending\n/gm, '')).to.not.match(/^ {2}/m);
        }
      },
    );
    await fc.assert(property, {
      seed: Number(process.env.STORM_PARITY_SEED ?? 5),
      numRuns: Number(process.env.STORM_PROPERTY_RUNS ?? 12),
      endOnFailure: true,
      includeErrorInReport: true,
    });
  });
});
