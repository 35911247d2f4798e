import { expect } from 'chai';
import { sql } from 'kysely';
import { UnsupportedError } from 'storm-orm';
import { codePoints, generalCi } from '../../packages/runtime/dist/dialects/collation.js';
import { sqlite } from '../../packages/runtime/dist/dialects/sqlite.js';
import { Memory } from '../../packages/runtime/dist/persistence/volatile/memory.js';
import { RowIndex } from '../../packages/runtime/dist/persistence/volatile/volatile-table.js';
import { Write } from '../../packages/runtime/dist/persistence/volatile/writing.js';
import { Item, Sample } from '../generated/index.js';
import { onEngines, onSqlEngines } from '../support/engines.js';
import { failure } from '../support/helpers.js';
import { compareWithVolatile } from './compare.js';

const operations = Number(process.env.STORM_PARITY_OPERATIONS ?? 1500);
const seed = Number(process.env.STORM_PARITY_SEED ?? 1);

onSqlEngines('Volatile', (engine) => {
  it(`answers as the engine does through ${operations} random operations`, async function () {
    this.timeout(0);
    const tally = await compareWithVolatile(engine, { operations, seed });
    if (process.env.STORM_PARITY_OPERATIONS) console.log(`${engine.name}, seed ${seed}:`, tally);
    // Sequences that never break a constraint would compare little.
    expect(tally.errors)
      .to.include.keys('UniqueViolationError', 'ForeignKeyViolationError')
      .and.not.have.property('UnsupportedError');
  });
});

// The sabotage is of shared code, so one engine shows it.
onEngines(
  (engine) => engine.name === 'sqlite',
  'The differential test',
  (engine) => {
    const SABOTAGE = {
      'sorts nulls last': [sqlite.behaviour, 'nullsFirst', false],
      'heeds case in LIKE': [sqlite.behaviour, 'collation', () => codePoints],
      'uses up ids in a rollback': [sqlite.behaviour, 'spentIds', 'attempted'],
      'checks foreign keys row by row': [sqlite.behaviour, 'checksEachRow', true],
      'skips no duplicate, and upserts as it inserts': [
        Write.prototype,
        'upsert',
        function (rows) {
          return this.insert(rows).length;
        },
      ],
      'does not update rows that lack a required field': [
        Write.prototype,
        'updateEach',
        (rows) => rows.length,
      ],
      'does not roll back': [Memory.prototype, 'undo', () => {}],
      'leaves deleted rows in its indexes': [RowIndex.prototype, 'remove', () => {}],
    };
    for (const [fault, [owner, name, broken]] of Object.entries(SABOTAGE)) {
      it(`catches a volatile that ${fault}`, async () => {
        // The real engine shares the dialect, and must not be broken along with volatile.
        const onVolatile = (work) => {
          const sound = owner[name];
          owner[name] = broken;
          return work().finally(() => (owner[name] = sound));
        };
        await failure(
          compareWithVolatile(engine, { operations: 30_000, seed: 1, shrink: false, onVolatile }),
          Error,
          /real: .*\nvolatile: /,
        );
      });
    }
  },
);

onEngines(
  () => true,
  'A negative automatic id',
  (engine) => {
    it('is stored, but refused by a volatile that could not tell the next id', async () => {
      if (engine.name === 'volatile:mysql')
        await failure(Item.create({ id: -1 }), UnsupportedError, 'STORM_TEST_URL');
      else expect((await Item.create({ id: -1 })).id).to.equal(-1);
    });
  },
);

// The weights are MariaDB's own.
onEngines(
  (engine) => engine.name === 'mariadb',
  'The imitation of utf8mb4_general_ci',
  (engine) => {
    it("has the server's weight for every character of the BMP", async () => {
      const { rows } = await sql`
      select seq, hex(weight_string(convert(char(seq using utf32) using utf8mb4) collate utf8mb4_general_ci)) as weight
      from seq_1_to_65535 where seq not between 55296 and 57343`.execute(engine.database.kysely);
      const different = rows.filter(
        ({ seq, weight }) =>
          generalCi.fold(String.fromCharCode(seq)) !== String.fromCharCode(parseInt(weight, 16)),
      );
      expect([rows.length, different]).to.eql([63_487, []]);
    });
  },
);

// Only MySQL sorts by the start of a value.
onEngines(
  (engine) => engine.name === 'volatile:mysql',
  'Volatile',
  () => {
    it('refuses to order long texts that start alike', async () => {
      await Sample.insertAll(['b', 'a'].map((end) => ({ body: 'x'.repeat(2000) + end })));
      await failure(Sample.findAllBy({ order: 'body' }), UnsupportedError, 'STORM_TEST_URL');
    });
  },
);
