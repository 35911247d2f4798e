import { sql } from 'kysely';
import { connect, scope } from 'storm-orm';
import { baseline } from '../../packages/gen/dist/commands/baseline.js';
import { generate } from '../../packages/gen/dist/commands/generate.js';
import * as migrating from '../../packages/gen/dist/commands/migrate.js';
import { pull } from '../../packages/gen/dist/commands/pull.js';
import { makeScratch } from '../../packages/runtime/dist/testing/scratch-database.js';
import { engines } from './engines.js';
import { IMPORT, Project } from './project.js';

const commands = { ...migrating, baseline };

/**
 * A project with a database of its own, which has no tables. It calls the generator's commands in this
 * process, since starting the command line for each would take a second.
 */
export class Rig extends Project {
  #versions = 0;

  static async start(engine) {
    const rig = new Rig();
    rig.engine = engine;
    rig.scratch = await makeScratch(engine.serverUrl, []);
    rig.url = rig.scratch.url;
    rig.database = await connect(rig.url);
    rig.nextVersion();
    rigs.push(rig);
    return rig;
  }

  /** A module is loaded once for each path, so each version of the schema has folders of its own. */
  nextVersion() {
    const version = `v${++this.#versions}`;
    const [schema, out] = [this.path(`${version}/schema`), this.path(`${version}/generated`)];
    this.settings = {
      root: this.root,
      schema,
      out,
      models: `${schema}/models`,
      migrations: this.path('migrations'),
      importExtension: '.js',
    };
    return version;
  }

  /** Models by name, each as its options. */
  setSchema(models) {
    const text = Object.entries(models).map(
      ([name, options]) => `export const ${name} = defineModel(${JSON.stringify(options)});\n`,
    );
    this.write({ [`${this.nextVersion()}/schema/models.ts`]: IMPORT + text.join('') });
    return this;
  }

  /** Answers what the command printed. */
  async #printing(command) {
    const { log, warn } = console;
    const lines = [];
    console.log = console.warn = (line) => lines.push(line);
    try {
      await command();
    } finally {
      Object.assign(console, { log, warn });
    }
    return lines.join('\n');
  }

  new = (name, flags = {}) => this.#printing(() => commands.newMigration(this.settings, name, flags));
  migrate = (command, flags = {}) => this.#printing(() => commands[command](this.settings, this.url, flags));
  pull = (flags = {}) => this.#printing(() => pull(this.settings, this.url, flags));

  /** A new schema, its migration, and `up`. */
  async change(models, flags?) {
    await this.setSchema(models).new('change', flags);
    return this.migrate('up');
  }

  /** Generates, and runs work with the generated classes on this database. */
  async withModels(work) {
    await this.#printing(() => generate(this.settings, false));
    const generated = await import(`${this.settings.out}/index.ts`);
    return scope(() => work(generated), { database: this.database });
  }

  /** Names in double quotes are quoted as the engine has it. Answers the rows of the last statement. */
  async sql(...statements) {
    let rows;
    for (const text of statements) {
      ({ rows } = await sql
        .raw(this.engine.dialect === 'mysql' ? text.replaceAll('"', '`') : text)
        .execute(this.database.kysely));
    }
    return rows;
  }

  async stop() {
    await this.database.close();
    await this.scratch.drop();
  }
}

/** A rig whose database these statements have made, with these models as its baseline. */
export async function adopted(engine, models, ...statements) {
  const rig = await Rig.start(engine);
  await rig.sql(...statements);
  await rig.setSchema(models).migrate('baseline');
  return rig;
}

const rigs = [];

export async function stopRigs() {
  for (const rig of rigs.splice(0)) await rig.stop();
}

afterEach(stopRigs);

/** A suite for each SQL engine, whose tests start rigs. Volatile has no schema to pull or migrate. */
export function onRigs(title, suite, only = () => true) {
  describe(title, () => {
    for (const engine of engines.filter((each) => each.sql && only(each))) {
      if (engine.absent) it(`on ${engine.name}: skipped, since no server answers`);
      else describe(`on ${engine.name}`, () => suite(engine));
    }
  });
}

/** For `onRigs`: the engines of these dialects. */
export const on =
  (...dialects) =>
  (engine) =>
    dialects.includes(engine.dialect);
