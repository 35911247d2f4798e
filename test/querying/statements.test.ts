import { expect } from 'chai';
import { expr, gt, subset } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, Member, Purse, Tag } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { onConnection, range } from '../support/helpers.js';

const explaining = { sqlite: 'explain query plan', postgres: 'explain', mysql: 'explain' };

/** Whether a plan reads a whole table, or sorts it. */
const SLOW = {
  sqlite: (plan) => /"SCAN (?!.*USING (?:COVERING )?INDEX)|TEMP B-TREE FOR ORDER/.test(plan),
  postgres: (plan) => /Seq Scan|"Sort|>  Sort/.test(plan),
  mysql: (plan) => /"type":"ALL"|filesort/.test(plan),
};

onSqlEngines('The SQL of a query', (engine) => {
  async function planOf(work) {
    const [{ sql, parameters }] = await onConnection({ url: engine.url }, work);
    const { rows } = await engine.database.kysely.executeQuery({ sql: `${explaining[engine.dialect]} ${sql}`, parameters, query: { kind: 'RawNode' } });
    return JSON.stringify(rows);
  }

  it('uses indexes for ordinary comparisons and orders', async () => {
    await Author.insertAll(range(3000, () => ({ name: 'a' })));
    await Book.insertAll(range(3000, (n) => ({ title: 'b', authorId: n })));
    await Tag.insertAll(range(3000, (n) => ({ name: `t${n}` })));
    await engine.database.query(engine.dialect === 'mysql' ? 'analyze table authors, books, tags' : engine.dialect === 'sqlite' ? 'analyze' : 'analyze authors, books, tags');
    const QUERIES = {
      criteria: () => Tag.select({ id: true }, { name: 't7' }),
      expression: () => Tag.findAllBy({ where: expr`name = ${'t7'}` }),
      'constant part': () => Tag.findAllBy({ where: expr`lower(${'T'}) || 7 = name` }),
      range: () => Book.pluck('title', { where: expr`id between 5 and ${4} * 2 + 1` }),
      order: () => Book.pluck('title', { order: 'id desc nulls last', limit: 3 }),
      'order as expr': () => Book.pluck('title', { order: expr`id desc`, limit: 3 }),
      path: () => Book.pluck('author.name', { id: 5 }),
      count: () => Author.select({ numberOfBooks: true }, { id: 5 }),
    };
    for (const [name, query] of Object.entries(QUERIES)) {
      const plan = await planOf(query);
      expect(SLOW[engine.dialect](plan), `${name}: ${plan}`).to.equal(false);
    }
    expect(SLOW[engine.dialect](await planOf(() => Book.pluck('id', { where: 'pages + 1 = 7' })))).to.equal(true);
  });

  it('is the same whatever the values, which are bound', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      for (const [text, number] of [['x1x', 71], ['x2x', 72]])
        await Book.select({ [text]: expr`title || ${text}` }, { where: `pages * ${number} > 1 and title = '${text}'` });
    });
    expect(sent[0].sql).to.equal(sent[1].sql).and.not.match(/x\dx|7\d/);
    expect(sent[1].parameters).to.include.members(['x2x']);
  });

  it('shows no value that is compared with a hidden field', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      await Member.countBy({ where: expr`lower(secret) = ${'hush'}` });
      await Member.countBy({ where: expr`coalesce(secret, ${'hush'}) = login || ${'hush'}` });
    });
    expect(JSON.stringify(sent.map(({ parameters }) => parameters))).not.to.include('hush');
  });

  it('is one statement for an upsert, where the engine returns its row', async () => {
    const upsert = (balance) => Purse.upsert({ name: 'a', balance }, { on: 'name' });
    let purses;
    const sent = await onConnection({ url: engine.url }, async () => {
      purses = [{ ...(await upsert(1)) }, { ...(await upsert(2)) }];
    });
    expect(sent).to.have.length(engine.name === 'mysql' ? 4 : 2);
    expect(purses.map(({ id, balance, version }) => [id, balance, version])).to.eql([[1, 1, 1], [1, 2, 2]]);
  });
});

const OWNERS = Number(process.env.STORM_FAULTS ? 100_000 : 3000);

onEveryEngine(`A query over ${OWNERS} owners`, () => {
  it('reaches no limit on parameters, and takes one statement for each level', async function () {
    this.timeout(600_000);
    await Author.insertAll(range(OWNERS, () => ({ name: 'a' })));
    await Book.insertAll(range(OWNERS, (n) => ({ title: 'b', authorId: n })));
    let rows, models;
    const first = (shape) => subset('books', { pages: gt(1), limit: 1 }, shape);
    expect(await countQueries(async () => (rows = await Author.select({ first: first({ author: { id: true } }) })))).to.equal(3);
    expect(await countQueries(async () => (models = await Author.findAll({ include: { first: first() } })))).to.equal(2);
    expect([rows.at(-1), models.at(-1).first[0].id]).to.eql([{ first: [{ author: { id: OWNERS } }] }, OWNERS]);
    expect(await Book.updateBy({ where: expr`id in ${range(OWNERS)}` }, { pages: expr`pages + id` })).to.equal(OWNERS);
    expect(await Book.max('pages')).to.equal(OWNERS + 100);
  });
});
