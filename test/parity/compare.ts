import { inspect } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { Collection, connect, has, scope, StormError, transaction } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Bin, Folder, Item, Purse, Sheet } from '../generated/index.js';
import { Abort } from '../support/helpers.js';
import { revived, sequence } from './arbitraries.js';

const ALL = { withDeleted: true };

const ON_DELETABLE = {
  delete: (model) => model.delete(),
  force: (model) => model.delete({ force: true }),
  restore: (model) => model.restore(),
  upsert: ({ id }) => Folder.upsert({ id, size: 1 }),
  stale: async (folder) => {
    await Folder.updateBy({ id: folder.id }, { size: 2 });
    await folder.setSize(3).save();
  },
};

async function onDeletable(Model, id, action) {
  const model = await Model.find(id, ALL);
  if (model) await ON_DELETABLE[action](model);
}

/** All but the instants, which differ from one run to the next. */
const timeless = (models) =>
  models.map(({ id, version, folderId, deletedAt }) => [id, version, folderId, !deletedAt]);

const OPERATIONS = {
  increment: async (id, [field, amount]) =>
    (await Item.find(id))?.increment(field, amount).then((item) => item.reload()),
  paginate: async (criteria) => {
    const first = await Item.paginate(criteria, { size: 2 });
    return [first, await Item.paginate(criteria, { size: 3, after: first.next })];
  },
  stream: async (criteria) => {
    const ids = [];
    for await (const { id } of Item.stream(criteria)) ids.push(id);
    return ids;
  },
  createFolder: async (id) =>
    (await Folder.create({ id, sheets: [new Sheet(), new Sheet()], purses: [new Purse()] })).id,
  onFolder: (id, action) => onDeletable(Folder, id, action),
  onSheet: (id, action) => onDeletable(Sheet, id, action),
  folders: async () => [
    await Folder.countBy({ sheets: has() }),
    timeless([
      ...(await Folder.findAll({}, ALL)),
      ...(await Sheet.findAll({}, ALL)),
      ...(await Purse.findAll()),
    ]),
  ],
  create: (row) => Item.create(row),
  insertAll: (rows) => Item.insertAll(rows),
  insertNew: (rows) => Item.insertAll(rows, { skipDuplicates: true }),
  insertReturning: (rows, returning) =>
    Item.insertAll(rows, { returning }).then((all) =>
      all.map((row) => Object.values(row).map((value) => inspect(value))),
    ),
  upsertAll: (rows, on, update) => Item.upsertAll(rows, { on, update }),
  upsertBins: (rows) => Bin.upsertAll(rows),
  upsertSheets: (rows) => Sheet.upsertAll(rows),
  upsertFolders: (rows) => Folder.upsertAll(rows),
  findOrCreate: (name, others) => Item.findOrCreateBy({ name }, others),
  createNested: (row, children) => Item.create({ ...row, children }),
  saveAll: async (rows) => {
    const items = new Collection(rows.map((row) => new Item(row)));
    return [await items.save(), items];
  },
  createBin: (code) => Bin.create({ code }),
  renameBin: (from, to) => Bin.updateBy({ code: from }, { code: to }),
  deleteBin: (code, hooks) => Bin.deleteBy({ code }, { hooks }),
  update: async (id, change) => (await Item.find(id))?.updateAttributes(change).saveOrThrow(),
  updateBy: (criteria, change) => Item.updateBy(criteria, change),
  upsert: (name, change) => Item.upsert({ ...change, name }, { on: 'name' }),
  delete: async (id) => (await Item.find(id))?.delete(),
  deleteBy: (criteria, hooks) => Item.deleteBy(criteria, { hooks }),
  findAll: (criteria) => Item.findAllBy(criteria),
  count: async (criteria) => [await Item.countBy(criteria), await Item.existsBy(criteria)],
  findEach: (codes) => Promise.all(codes.map((code) => Bin.find(code))),
  include: async (criteria) => {
    const include = { bin: true, parent: true, children: { bin: true } };
    return (await Item.findAllBy({ ...criteria, include })).toJSON({ include });
  },
  bins: async () => {
    const seen = [];
    for (const bin of await Bin.findAll()) {
      seen.push(
        bin.code,
        await bin.numberOfItems(),
        await bin.numberOfLinkedItems(),
        await bin.getTopItems(),
        await bin.getLinkedItems(),
      );
    }
    return seen;
  },
};

/** After one, InnoDB may or may not skip an id, by the state of whichever table handle served the insert. */
function withoutNegativeIds(value) {
  if (Array.isArray(value)) return value.map(withoutNegativeIds);
  return value?.id === -1 ? { ...value, id: 30 } : value;
}

/** After a failed write with an id of its own, MySQL skips past that id whenever it next opens the table. This makes it do so now. */
async function useUpIds(name, args) {
  const id = Math.max(
    0,
    ...[
      ...JSON.stringify(args, (key, value) =>
        key === 'id' || typeof value === 'object' ? value : null,
      ).matchAll(/"id":(\d+)/g),
    ].map(([, digits]) => Number(digits)),
  );
  if (id === 0) return;
  const SPARE = 99;
  const [Model, row] = name === 'upsertSheets' ? [Sheet, { id, folderId: SPARE }] : [Item, { id }];
  await Folder.insertAll([{ id: SPARE }]);
  if (await Model.insertAll([row], { skipDuplicates: true }))
    await Model.deleteBy({ id }, { force: true, hooks: false });
  await Folder.deleteBy({ id: SPARE }, { force: true, hooks: false });
}

/** Runs the steps, and answers one line for each: its result or its error's class, and its count of queries. */
async function play(steps, lines, afterViolation) {
  for (const [name, ...args] of steps) {
    const work =
      name === 'transaction'
        ? () =>
            transaction(() =>
              play(args[0], lines, afterViolation).then(() =>
                args[1] ? 'committed' : Promise.reject(new Abort()),
              ),
            )
        : () => scope(() => OPERATIONS[name](...revived(args)));
    let outcome;
    const queries = await countQueries(async () => {
      try {
        outcome = JSON.stringify(await work());
      } catch (error) {
        if (!(error instanceof StormError || error instanceof Abort)) throw error;
        outcome = error.constructor.name;
      }
    });
    lines.push(`${name}: ${outcome} in ${queries}`);
    if (/^\w+ViolationError$/.test(outcome)) await afterViolation?.(name, args);
  }
  return lines;
}

/**
 * Plays random sequences on an engine and on the volatile database that imitates it, and throws at the first
 * difference. Answers how many operations it compared, by outcome.
 */
export async function compareWithVolatile(
  engine,
  { operations, seed, shrink = true, onVolatile = (work) => work() },
) {
  const afterViolation = engine.name === 'mysql' ? useUpIds : undefined;
  const tally = { operations: 0, errors: {} };
  const property = fc.asyncProperty(sequence, async (steps) => {
    await engine.hooks.afterEach();
    await engine.hooks.beforeEach();
    const all = [
      ...(engine.dialect === 'mysql' ? withoutNegativeIds(steps) : steps),
      ['findAll', {}],
      ['bins'],
      ['folders'],
    ];
    const real = await play(all, [], afterViolation);
    const database = await connect(engine.volatileUrl);
    const imitated = await onVolatile(() => scope(() => play(all, [], afterViolation), { database }));
    await database.close();
    real.forEach((line, n) =>
      expect(imitated[n], `step ${n}\nreal:     ${line}\nvolatile: ${imitated[n]}\n`).to.equal(line),
    );
    tally.operations += real.length;
    for (const [, error] of real.join('\n').matchAll(/^\w+: (\w+Error) /gm))
      tally.errors[error] = (tally.errors[error] ?? 0) + 1;
  });
  for (let round = 0; tally.operations < operations; round++) {
    await fc.assert(property, {
      seed: seed + round,
      numRuns: 10,
      endOnFailure: !shrink,
      includeErrorInReport: true,
    });
  }
  return tally;
}
