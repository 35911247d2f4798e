import { expect } from 'chai';
import { range } from '../support/helpers.js';
import { on, onRigs, Rig } from '../support/rig.js';

async function pulled(engine, ...statements) {
  const rig = await Rig.start(engine);
  await rig.sql(...statements);
  await rig.pull();
  return rig;
}

const CASE_OF_ITS_OWN = { sqlite: ['collate nocase', 2], mysql: ['collate latin1_general_cs', 1] };

onRigs(
  'Text that is worked out from an old column',
  (engine) => {
    it('heeds case as the column does', async () => {
      const [collation, matches] = CASE_OF_ITS_OWN[engine.dialect];
      const rig = await pulled(
        engine,
        `create table words (id integer primary key, word varchar(9) ${collation}, parent_id integer, foreign key (parent_id) references words (id))`,
        "insert into words values (1, 'a', 1), (2, 'A', 2)",
      );
      await rig.withModels(async ({ Word }) => {
        for (const value of ['word', 'trim(word)', "coalesce(word, '')", 'parent.word'])
          expect(await Word.countBy({ where: `${value} = 'a'` }), value).to.equal(matches);
      });
    });
  },
  on('sqlite', 'mysql'),
);

const ZEROING = {
  postgres: [
    "create function zero() returns trigger language plpgsql as 'begin new.n := 0; return new; end'",
    'create trigger zero before insert on counters for each row execute function zero()',
    'create table marks (code varchar(9) not null primary key deferrable, n integer)',
    'create table smalls (id smallserial primary key, code varchar(9) not null unique, n integer)',
  ],
  mysql: [
    'create trigger zero before insert on counters for each row set new.n = 0',
    'create table marks (code varchar(9) not null primary key, n integer)',
    'create table smalls (id tinyint auto_increment primary key, code varchar(9) not null unique, n integer)',
  ],
};

onRigs(
  'An upsert on an old table',
  (engine) => {
    it('updates with the values given, under a deferrable key too, and spares a narrow id', async () => {
      const rig = await pulled(
        engine,
        'create table counters (code varchar(9) not null primary key, n integer)',
        ...ZEROING[engine.dialect],
      );
      await rig.withModels(async ({ Counter, Mark, Small }) => {
        for (const Model of [Counter, Mark, Small]) {
          for (const n of range(3)) await Model.upsert({ code: 'a', n }, { on: 'code' });
          expect(await Model.pluck('n'), Model.name).to.eql([3]);
        }
        expect((await Small.create({ code: 'b' })).id).to.equal(2);
      });
    });
  },
  on('postgres', 'mysql'),
);
