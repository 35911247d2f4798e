import { expect } from 'chai';
import { expr, gt, subset } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, Member, Purse, Tag } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { onConnection, range } from '../support/helpers.js';

const explaining = { sqlite: 'explain query plan', postgres: 'explain', mysql: 'explain' };

const SCANS = { sqlite: /"SCAN /, postgres: /Seq Scan/, mysql: /"type":"(?:ALL|index)"/ };
const SORTS = { sqlite: /TEMP B-TREE FOR ORDER/, postgres: /Sort Key/, mysql: /filesort/ };

onSqlEngines('The SQL of a query', (engine) => {
  async function planOf(work) {
    const [{ sql, parameters }] = await onConnection({ url: engine.url }, work);
    const { rows } = await engine.database.kysely.executeQuery({
      sql: `${explaining[engine.dialect]} ${sql}`,
      parameters,
      query: { kind: 'RawNode' },
    });
    return JSON.stringify(rows);
  }

  it('uses indexes for ordinary comparisons and orders', async () => {
    await Author.insertAll(range(3000, () => ({ name: 'a' })));
    await Book.insertAll(range(3000, (n) => ({ title: 'b', authorId: n })));
    await Tag.insertAll(range(3000, (n) => ({ name: `t${n}` })));
    await engine.database.query(
      engine.dialect === 'mysql'
        ? 'analyze table authors, books, tags'
        : engine.dialect === 'sqlite'
          ? 'analyze'
          : 'analyze authors, books, tags',
    );
    const [scans, sorts, order] = [SCANS[engine.dialect], SORTS[engine.dialect], []];
    const SEEKS = [
      () => Tag.select({ official: true }, { name: 't7', order }),
      () => Tag.findAllBy({ where: expr`name = ${'t7'}`, order }),
      () => Tag.findAllBy({ where: expr`lower(${'T'}) || 7 = name`, order }),
      () => Book.pluck('title', { where: expr`id between 5 and ${4} * 2 + 1`, order }),
      () => Book.pluck('author.name', { id: 5, order }),
      () => Author.select({ numberOfBooks: true }, { id: 5, order }),
    ];
    for (const query of SEEKS) expect(await planOf(query), String(query)).not.to.match(scans);
    for (const byKey of ['id desc nulls last', 'id nulls first', { id: 'desc' }, expr`id desc`])
      expect(await planOf(() => Book.pluck('title', { order: byKey, limit: 3 }))).not.to.match(sorts);

    expect(await planOf(() => Book.pluck('title', { where: 'id + 1 = 7', order }))).to.match(scans);
    expect(await planOf(() => Book.pluck('title', { order: expr`id + 1`, limit: 3 }))).to.match(sorts);
  });

  it('is the same whatever the values, which are bound', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      for (const [text, number] of [
        ['x1x', 71],
        ['x2x', 72],
      ])
        await Book.select(
          { [text]: expr`title || ${text}` },
          { where: `pages * ${number} > 1 and title = '${text}'` },
        );
    });
    expect(sent[0].sql)
      .to.equal(sent[1].sql)
      .and.not.match(/x\dx|7\d/);
    expect(sent[1].parameters).to.include.members(['x2x']);
  });

  it('shows no value that is compared with a hidden field', async () => {
    const sent = await onConnection({ url: engine.url }, async () => {
      await Member.updateBy({ id: 1 }, { secret: expr`coalesce(${'hush'}, login)` });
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
    expect(purses.map(({ id, balance, version }) => [id, balance, version])).to.eql([
      [1, 1, 1],
      [1, 2, 2],
    ]);
  });
});

const OWNERS = process.env.STORM_FAULTS === 'full' ? 100_000 : 2500;

onEveryEngine(`A query over ${OWNERS} owners`, () => {
  it('reaches no limit on parameters, and takes one statement for each level', async function () {
    this.timeout(600_000);
    await Author.insertAll(range(OWNERS, () => ({ name: 'a' })));
    await Book.insertAll(range(OWNERS, (n) => ({ title: 'b', authorId: n })));
    let rows, models;
    const first = (shape) => subset('books', { pages: gt(1), limit: 1 }, shape);
    expect(
      await countQueries(
        async () => (rows = await Author.select({ first: first({ author: { id: true } }) })),
      ),
    ).to.equal(3);
    expect(
      await countQueries(async () => (models = await Author.findAll({ include: { first: first() } }))),
    ).to.equal(2);
    expect([rows.at(-1), models.at(-1).first[0].id]).to.eql([
      { first: [{ author: { id: OWNERS } }] },
      OWNERS,
    ]);
    expect(
      await Book.updateBy({ where: expr`id in ${range(OWNERS)}` }, { pages: expr`pages + id` }),
    ).to.equal(OWNERS);
    expect(await Book.max('pages')).to.equal(OWNERS + 100);
  });
});
