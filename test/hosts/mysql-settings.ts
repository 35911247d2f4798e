import { expect } from 'chai';
import { sql } from 'kysely';
import { QueryError, transaction, TransactionError, UniqueViolationError } from 'storm-orm';
import { Folder, Purse, Wallet } from '../generated/index.js';
import { failure, onConnection, range } from '../support/helpers.js';
import { Rig } from '../support/rig.js';
import { expectSameValues } from './awkward-values.js';

const SETTINGS = [
  "sql_mode = ''",
  "sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH,HIGH_NOT_PRECEDENCE,NO_UNSIGNED_SUBTRACTION'",
  "sql_mode = 'TRADITIONAL,ONLY_FULL_GROUP_BY'",
  "time_zone = '+05:30'",
  'sql_select_limit = 1',
  'sql_auto_is_null = 1',
  'sql_safe_updates = 1',
  'autocommit = 0',
  "completion_type = 'CHAIN'",
  "completion_type = 'RELEASE'",
  "init_connect = 'set names latin1'",
  'max_prepared_stmt_count = 0',
  'max_prepared_stmt_count = 2',
  'auto_increment_increment = 7',
];
const MARIADB_SETTINGS = ["sql_mode = 'EMPTY_STRING_IS_NULL'", "sql_mode = 'ORACLE'"];

/** Declares tests that change the global settings of a server of their own. */
export function checkMysqlSettings(serverOf, name) {
  const asUser = () => serverOf().url.replace('root@', 'app@');

  async function under(settings, work) {
    const names = settings.map((setting) => setting.split(' ')[0]);
    await serverOf().sql(...settings.map((setting) => `/* not the session's */ set global ${setting}`));
    try {
      await work();
    } finally {
      await serverOf().sql(...names.map((each) => `/* not the session's */ set global ${each} = default`));
    }
  }

  describe('whose settings are changed', () => {
    for (const setting of [...SETTINGS, ...(name === 'MariaDB' ? MARIADB_SETTINGS : [])]) {
      it(`give models the same values, and keep their commits, under ${setting}`, () =>
        under([setting], async () => {
          await onConnection({ url: asUser(), pool: { max: 1 } }, async (database) => {
            await expectSameValues(database);
            await transaction(() => Wallet.create({}));
            await Wallet.create({});
          });
          expect(await serverOf().sql('select count(*) as n from wallets')).to.eql([{ n: 2 }]);
        }));
    }

    it('leave hand-written SQL its own settings, between the queries of models', () =>
      under(["sql_mode = 'ANSI,PAD_CHAR_TO_FULL_LENGTH'", 'sql_select_limit = 1'], () =>
        onConnection({ url: asUser(), pool: { max: 1 } }, async (database) => {
          await Wallet.insertAll(range(3, () => ({ owner: 'a' })));
          for (const around of [(work) => work(), transaction]) {
            await around(async () => {
              expect(await database.query(`select "owner" || 'b' as text from wallets`)).to.eql([
                { text: 'ab' },
              ]);
              expect((await Wallet.findAll()).length).to.equal(3);
            });
          }
          await database.query('/* why */ set sql_select_limit = 2');
          expect([
            (await Wallet.findAll()).length,
            (await database.query('select id from wallets')).length,
          ]).to.eql([3, 2]);
        }),
      ));

    it('give models the same values after a hand-written SET NAMES', () =>
      onConnection({ url: asUser(), pool: { max: 1 } }, async (database) => {
        await database.query('set names latin1');
        await Wallet.create({ owner: 'é€😀' });
        expect(
          await database.query('select hex(owner) as owner, @@character_set_client as charset from wallets'),
        ).to.eql([{ owner: Buffer.from('é€😀').toString('hex').toUpperCase(), charset: 'latin1' }]);
        await expectSameValues(database);
      }));

    it('lose no write after hand-written SQL has turned autocommit off, or COMMIT into a chain', async () => {
      await onConnection({ url: asUser(), pool: { max: 1 } }, async (database) => {
        await failure(
          database.query('set foreign_key_checks = 0, autocommit = 0'),
          TransactionError,
          'Use transaction()',
        );
        await Wallet.create({});
        for (const text of ['set unique_checks = 0, autocommit = 0', 'set completion_type = 1']) {
          await transaction(() => database.query(text));
          await Wallet.create({});
        }
      });
      expect(await serverOf().sql('select count(*) as n from wallets')).to.eql([{ n: 3 }]);
    });

    it('call a procedure once, though it cannot be prepared, and fails to prepare something itself', () =>
      under(['max_prepared_stmt_count = 1'], () =>
        onConnection({ url: serverOf().url, pool: { max: 1 } }, async (database) => {
          await database.query(
            "create procedure pay(n int) begin insert into wallets (balance) values (n); prepare s from 'do 1'; end",
          );
          await failure(database.query('call pay(:n)', { n: 1 }), QueryError, 'max_prepared_stmt_count');
          await failure(database.query('call pay(:n + 1)', { n: 1 }), QueryError, 'max_prepared_stmt_count');
          expect(await database.query('select balance from wallets')).to.eql([
            { balance: 1 },
            { balance: 2 },
          ]);
        }),
      ));

    it('keep values as text in hand-written SQL that cannot be prepared', () =>
      under(['max_prepared_stmt_count = 0'], () =>
        onConnection({ url: asUser() }, async (database) => {
          const [text, object] = ["it's ? \\", { a: 1 }];
          const { rows } = await sql`select '?' as mark, ${text} as text, ${object} as object`.execute(
            database.kysely,
          );
          expect(rows).to.eql([{ mark: '?', text, object: '{"a":1}' }]);
        }),
      ));

    it('name the field of a duplicate in any language', () =>
      under(["lc_messages = 'de_DE'"], () =>
        onConnection({ url: asUser() }, async (database) => {
          await database.createTables([Folder, Purse]);
          await Purse.create({ name: 'taken' });
          expect((await failure(Purse.create({ name: 'taken' }), UniqueViolationError)).field).to.equal(
            'name',
          );
        }),
      ));

    it('are migrated and checked as any other', () =>
      under(
        [
          "sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES'",
          'sql_select_limit = 1',
          'sql_quote_show_create = 0',
          'explicit_defaults_for_timestamp = 0',
        ],
        async () => {
          const rig = await Rig.start({ dialect: 'mysql', serverUrl: serverOf().url });
          const thing = (maxLength) => ({
            Thing: {
              fields: {
                path: { type: 'string', maxLength, default: "C:\\it's" },
                data: { type: 'json', nullable: true },
                at: { type: 'datetime', sqlType: 'timestamp', nullable: true },
              },
            },
          });
          for (const maxLength of [20, 30]) await rig.change(thing(maxLength));
          expect(await rig.migrate('check')).to.include('as the schema says');
          await rig.withModels(async ({ Thing }) =>
            expect(await (await Thing.create({})).reload()).to.include({ path: "C:\\it's", at: null }),
          );
        },
      ));
  });
}
