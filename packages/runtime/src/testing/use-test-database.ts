import { overrideDefault } from '../context/default-source.js';
import { sourceOf } from '../context/database-handle.js';
import { typesIn, type Database, type Models, type UnknownTables } from '../database/database.js';
import type { DialectName } from '../dialects/dialect.js';
import { imitated } from '../dialects/index.js';
import { ConnectionError, UnsupportedError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import { pinnedTypes, resetPins } from '../model/volatile-models.js';
import type { ModelType } from '../records/model-type.js';
import { restartFixtures } from './fixture-fields.js';
import { unwrapLoaders } from './loader-wrappers.js';
import { makeScratch, type Scratch } from './scratch-database.js';

type Register = (hook: () => Promise<void>) => unknown;

/** A test runner's hook functions: all of `node:test` or of `vitest` will do. */
interface RunnerHooks {
  readonly beforeEach: Register;
  readonly afterEach: Register;
  readonly after?: Register;
  readonly afterAll?: Register;
}

/** The second argument of `useTestDatabase`. */
export interface TestDatabaseOptions {
  /** The engine that volatile imitates. The default is SQLite. `mysql` is MariaDB, and `mysql8` is MySQL itself. */
  readonly dialect?: DialectName | 'mariadb' | 'mysql8' | undefined;
  /** A server on which these tests always run, whatever `STORM_TEST_URL` says. */
  readonly url?: string | undefined;
  /** Needed where the runner has no global hooks. */
  readonly hooks?: RunnerHooks | undefined;
}

/** The database of the test that is running. */
export interface TestDatabase<Tables = UnknownTables> {
  readonly database: Database<Tables>;
  /** Its URL, for code that opens connections of its own. */
  readonly url: string;
}

/** For a runner to call around each test, and at the end. */
export interface TestDatabaseHooks {
  readonly beforeEach: () => Promise<void>;
  readonly afterEach: () => Promise<void>;
  readonly afterAll: () => Promise<void>;
}

/** Creating a database may take longer than mocha's two seconds. */
function allowTime(context: unknown): void {
  (context as { timeout?: (ms: number) => void } | undefined)?.timeout?.(60_000);
}

function forgetTest(pins: readonly ModelType[]): void {
  unwrapLoaders();
  resetPins(pins);
  restartFixtures();
}

/** The hooks behind `useTestDatabase`. Export them as `mochaHooks` to give every test of a mocha run an empty database. */
export function testDatabaseHooks<Tables = UnknownTables>(
  models: Models,
  options: Omit<TestDatabaseOptions, 'hooks'> = {},
): TestDatabaseHooks & TestDatabase<Tables> {
  return hooksFor(models, options, false);
}

/** What node:test passes to a hook. */
interface RunningTest {
  readonly fullName?: string;
  readonly signal?: AbortSignal;
}

/** With `lingers`, a test's database stays the default until the next test or the suite's end, for the user's own afterEach. */
function hooksFor<Tables>(
  models: Models,
  options: Omit<TestDatabaseOptions, 'hooks'>,
  lingers: boolean,
): TestDatabaseHooks & TestDatabase<Tables> {
  checkOptions('useTestDatabase', options, ['dialect', 'url', 'hooks']);
  typesIn(models, 'useTestDatabase');
  const { dialect = 'sqlite' } = options;
  imitated(dialect);
  const volatile = `volatile:${dialect}`;
  let scratch: Promise<Scratch> | undefined;
  /** The test, and any of its subtests, which share its rows. */
  const running: (RunningTest | undefined)[] = [];
  let current: TestDatabase<Tables> | undefined;
  let pins: ModelType[] | undefined;
  const release = (): void => {
    overrideDefault(running, undefined);
    current = undefined;
  };
  const end = (): void => {
    running.pop();
    if (running.length > 0 || !pins) return;
    forgetTest(pins);
    pins = undefined;
    if (!lingers) release();
  };
  const active = (): TestDatabase<Tables> => {
    if (current) return current;
    throw new ConnectionError(
      'The test database exists only while a test runs. Use it in a test or in beforeEach, not in before.',
    );
  };

  return Object.defineProperties(
    {
      async beforeEach(this: unknown, ...[test]: RunningTest[]) {
        allowTime(this);
        // Node 20 runs no afterEach for a test that has skipped itself.
        while (running.at(-1)?.signal?.aborted) end();
        const [outer] = running;
        if (running.push(test) > 1) {
          if (test?.fullName?.startsWith(`${outer?.fullName} > `)) return;
          throw new UnsupportedError(
            'Two tests are using one test database at once. Run the tests of a file one at a time; files may run in parallel.',
          );
        }
        const made = await (scratch ??= makeScratch(
          options.url ?? (process.env['STORM_TEST_URL'] || volatile),
          models,
        ));
        const database = (await made.fresh()) as unknown as Database<Tables>;
        pins = pinnedTypes();
        resetPins([]);
        restartFixtures();
        current = { database, url: made.url };
        overrideDefault(running, sourceOf(database, 'useTestDatabase'));
      },
      afterEach() {
        end();
        return Promise.resolve();
      },
      async afterAll(this: unknown) {
        allowTime(this);
        while (running.length > 0) end();
        release();
        const made = await scratch?.catch(() => undefined);
        scratch = undefined;
        await made?.drop();
      },
    },
    { database: { get: () => active().database }, url: { get: () => active().url } },
  ) as TestDatabaseHooks & TestDatabase<Tables>;
}

/**
 * Gives each test of the enclosing suite an empty database: volatile, or, with `STORM_TEST_URL`
 * set, a scratch database on that server, which is made for the suite and dropped after it.
 */
export function useTestDatabase<Tables = UnknownTables>(
  models: Models,
  options: TestDatabaseOptions = {},
): TestDatabase<Tables> {
  const own = hooksFor<Tables>(models, options, true);
  const runner = options.hooks ?? (globalThis as unknown as RunnerHooks);
  if (typeof runner.beforeEach !== 'function' || typeof runner.afterEach !== 'function') {
    throw new UnsupportedError(
      "useTestDatabase() found no beforeEach and afterEach. Pass the runner's: import * as hooks from 'node:test', then useTestDatabase(models, { hooks }).",
    );
  }
  const afterAll = runner.afterAll ?? runner.after;
  runner.beforeEach(own.beforeEach);
  runner.afterEach(afterAll ? own.afterEach : () => own.afterEach().then(own.afterAll));
  afterAll?.(own.afterAll);
  return own;
}

let pinnedBeforeTest: ModelType[] = [];

/**
 * For `mocha --require storm-orm/testing`. After each test it unwraps loaders and drops the rows of volatile
 * models; those that the test itself made volatile go back to their database.
 */
export const mochaHooks: { readonly beforeEach: () => void; readonly afterEach: () => void } = {
  beforeEach: () => void (pinnedBeforeTest = pinnedTypes()),
  afterEach: () => forgetTest(pinnedBeforeTest),
};
