import { expect } from 'chai';
import fc from 'fast-check';
import { Collection, connect, scope, StormError, transaction } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Bin, Item } from '../generated/index.js';
import { Abort } from '../support/helpers.js';
import { revived, sequence } from './arbitraries.js';

const OPERATIONS = {
  create: (row) => Item.create(row),
  insertAll: (rows) => Item.insertAll(rows),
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

/** Runs the steps, and answers one line for each: its result or its error's class, and its count of queries. */
async function play(steps, lines) {
  for (const [name, ...args] of steps) {
    const work =
      name === 'transaction'
        ? () =>
            transaction(() =>
              play(args[0], lines).then(() => (args[1] ? 'committed' : Promise.reject(new Abort()))),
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
  }
  return lines;
}

/**
 * Plays random sequences on an engine and on the volatile database that imitates it, and throws at the first
 * difference. Answers how many operations it compared, by outcome.
 */
export async function compareWithVolatile(engine, { operations, seed, shrink = true }) {
  const tally = { operations: 0, errors: {} };
  const property = fc.asyncProperty(sequence, async (steps) => {
    await engine.hooks.afterEach();
    await engine.hooks.beforeEach();
    const all = [...steps, ['findAll', {}], ['bins']];
    const real = await play(all, []);
    const database = await connect(`volatile:${engine.dialect}`);
    const imitated = await scope(() => play(all, []), { database });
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
