import { expect } from 'chai';
import { sql } from 'kysely';
import { scope, transaction } from 'storm-orm';
import { Sample } from '../generated/index.js';

/** Each is changed by some setting of a server, unless Storm takes care. */
export const ROWS = [
  {
    ratio: 0.1 + 0.2,
    price: '2.30',
    label: '',
    body: 'back\\slash \'é😀\' "?"',
    at: new Date('9999-12-31T23:59:59.999Z'),
    day: '2001-02-03',
    data: { a: '\\' },
    bytes: new Uint8Array([0, 92, 120, 65, 255, 39]),
  },
  {
    ratio: 1 / 3,
    price: '-0.01',
    label: 'pad ',
    body: 'NULL',
    at: new Date('0001-01-01T00:00:00Z'),
    day: '0001-01-01',
    data: [],
    bytes: new Uint8Array([]),
  },
  {
    ratio: 5e-324,
    price: '0.00',
    label: '\\',
    body: '',
    at: new Date('2021-03-28T01:30:00Z'),
    day: '2021-12-31',
    data: 'x',
    bytes: new Uint8Array([65]),
  },
];

const valuesOf = (samples) =>
  samples.map((sample) => Object.fromEntries(Object.keys(ROWS[0]).map((name) => [name, sample[name]])));

/** Writes the rows, reads them in every way that gives models, and deletes them. */
export async function expectSameValues(database) {
  const fresh = (work) => scope(work, { database });
  await fresh(() => Sample.create(ROWS[0]));
  await fresh(() => transaction(() => Sample.insertAll(ROWS.slice(1))));
  const reads = {
    alone: () => Sample.findAll(),
    'in a transaction': () => transaction(() => Sample.findAll()),
    'by lists': () => Sample.findAllBy({ body: ROWS.map(({ body }) => body), at: ROWS.map(({ at }) => at) }),
    'by each value': async () => Promise.all(ROWS.map((row) => Sample.findFirstBy(withoutJson(row)))),
    'by SQL': () => Sample.findAllBySql(sql`select * from samples order by id`),
    'by a search': () => Sample.search().getCollection(),
  };
  for (const [way, read] of Object.entries(reads))
    expect(valuesOf([...(await fresh(read))]), way).to.eql(ROWS);
  await fresh(async () => {
    const some = ({ ratio, label, at }) => ({ ratio, label, at });
    expect((await database.search('samples').getRows()).map(some)).to.have.deep.members(ROWS.map(some));
    expect(await database.updateRows('samples', { label: '' }, { body: ROWS[0].body })).to.equal(1);
    expect(await Sample.countBy({ label: null })).to.equal(0);
  });
  expect(await fresh(() => Sample.sum('ratio'))).to.equal(ROWS[0].ratio + ROWS[1].ratio);
  expect(await fresh(() => Sample.countBy({ id: null }))).to.equal(0);
  expect(await fresh(() => Sample.deleteAll())).to.equal(ROWS.length);
}

function withoutJson({ data, ...rest }) {
  return rest;
}
