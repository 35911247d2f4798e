import { expect } from 'chai';
import { gt, QueryError, scope, transaction } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Folder, Item, Purse, Sheet, Tick } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

async function pagedIds(Model, criteria, size) {
  const ids = [];
  let after;
  do {
    const { items, next } = await Model.paginate(criteria, { size, after });
    expect(items.length).to.be.within(1, size);
    ids.push(...(await pluck(items)));
    after = next;
  } while (after);
  return ids;
}

async function streamed(stream) {
  const ids = [];
  for await (const { id } of stream) ids.push(id);
  return ids;
}

const tied = (count) =>
  Item.insertAll(
    range(count).map((n) => ({
      whole: [null, 1, 2][n % 3],
      label: [null, 'a', 'A', 'é', ''][n % 5],
      price: [null, '1.50', '10.00', '-2.00'][n % 4],
      at: [null, new Date(0), new Date(1)][n % 7] ?? null,
    })),
  );

onEveryEngine('paginate', () => {
  for (const order of [
    'whole',
    'whole desc, label',
    'label desc, price, at desc',
    'price desc, id desc',
    [],
  ]) {
    it(`gives each row once, with ties and nulls, in the order "${order}"`, async () => {
      await tied(40);
      const expected = await pluck(await Item.findAllBy({ order: order.length > 0 ? order : 'id' }), 'id');
      for (const size of [1, 8, 40]) expect(await pagedIds(Item, { order }, size)).to.deep.equal(expected);
    });
  }

  it("takes a request's filter, whose limit is the size", async () => {
    await tied(5);
    expect(
      (await Item.paginate(Item.schemas.filter.parse({ limit: '2' }), { after: '' })).items,
    ).to.have.length(2);
  });

  it('goes on from a row that has been deleted', async () => {
    await tied(5);
    const { next } = await Item.paginate({}, { size: 2 });
    await Item.deleteBy({ id: [1, 2] });
    const page = await Item.paginate({ include: { bin: true } }, { after: next });
    expect([await pluck(page.items, 'id'), page.next, page.items[0].bin]).to.deep.equal([
      [3, 4, 5],
      null,
      null,
    ]);
  });

  it('refuses a forged cursor, and one of another order or model', async () => {
    await tied(5);
    const { next } = await Item.paginate({}, { size: 2 });
    const edited = `${Buffer.from('[1]').toString('base64url')}.${next.split('.')[1]}`;
    for (const after of ['x', edited, `${next}.`, 5, {}, 'a'.repeat(200_000)])
      await failure(Item.paginate({}, { after }), QueryError);
    await failure(Item.paginate({ order: 'id desc' }, { after: next }), QueryError);
    await failure(Purse.paginate({}, { after: next }), QueryError);
  });

  it('refuses a bad size, an offset, and an order that would show a hidden value', async () => {
    for (const size of [0, 1.5, 10_001]) await failure(Item.paginate({}, { size }), QueryError);
    await failure(Item.paginate({ offset: 5 }), QueryError);
    await failure(Purse.paginate({ order: 'pin' }), QueryError);
  });
});

onServers('paginate, on a column of microseconds', (engine) => {
  it('skips no row of those that share a millisecond', async () => {
    await engine.database.insertRows(
      'ticks',
      [9, 1, 5, 3].map((n) => ({ at: `2020-01-01 10:00:00.12300${n}` })),
    );
    for (const order of ['at', 'at desc'])
      expect(await pagedIds(Tick, { order }, 1)).to.deep.equal([1, 2, 3, 4]);
  });
});

onEveryEngine('stream', () => {
  it('gives what findAllBy gives, with a query for each thousand', async () => {
    await tied(2300);
    for (const criteria of [
      { order: 'whole desc, label' },
      { id: gt(100), offset: 50, limit: 1500 },
      { limit: 0 },
    ])
      expect(await streamed(Item.stream(criteria))).to.deep.equal(
        await pluck(await Item.findAllBy(criteria), 'id'),
      );
    expect(await countQueries(() => streamed(Item.stream()))).to.equal(3);
  });

  it('lets its loop write, and break, inside a transaction too', async () => {
    await tied(1100);
    await transaction(async () => {
      for await (const item of Item.stream()) {
        if (item.id % 200 === 0) await item.delete();
        if (item.id === 1050) break;
      }
    });
    for (let n = 0; n < 15; n++) for await (const item of Item.stream({ limit: 2 })) if (item) break;
    expect(await Item.count()).to.equal(1095);
  });

  it("answers the scope's own instances, and adds no others to it", async () => {
    await tied(3);
    await scope(async () => {
      const [own, seen] = [await Item.find(2), []];
      for await (const item of Item.stream()) seen.push(item);
      expect(seen[1]).to.equal(own);
      expect(await Item.find(1)).not.to.equal(seen[0]);
    });
  });

  it('loads associations for a batch at a time', async () => {
    for (const name of 'abc') await Folder.create({ name, sheets: [new Sheet()] });
    const queries = await countQueries(async () => {
      for await (const folder of Folder.stream({ include: { sheets: true } }))
        expect([folder.sheets.length, await folder.numberOfStickers()]).to.deep.equal([1, 0]);
    });
    expect(queries).to.equal(3);
  });
});
