import { connect, scope, transaction } from 'storm-orm';
import { testDatabaseHooks } from 'storm-orm/testing';
import { PlayAccount, PlayCard, PlayLink, PlayProfile, PlayTag } from '../../generated/index.js';
import { range } from '../../support/helpers.js';
import { familiesOf, idOf, TAGS } from './program.js';

export const MODELS = { account: PlayAccount, card: PlayCard, profile: PlayProfile, tag: PlayTag };

const CHILDREN_FIRST = [PlayLink, PlayCard, PlayProfile, PlayTag, PlayAccount];

/** A scratch database that is tuned for many small programs, and is the models' default while it is open. */
export class Stage {
  #hooks;

  constructor(engine) {
    this.engine = engine;
    this.#hooks = testDatabaseHooks(CHILDREN_FIRST, { url: tunedUrl(engine) });
  }

  async open() {
    await this.#hooks.beforeEach();
    const { database, url } = this.#hooks;
    if (this.engine.name === 'sqlite') await database.query('pragma synchronous = off');
    /** Where another client works. In process, that is only another scope. */
    this.otherDatabase = this.engine.server ? await connect(url) : database;
    await useUpSeededIds();
  }

  async close() {
    if (this.engine.server) await this.otherDatabase?.close();
    await this.#hooks.afterAll();
  }

  reset(program) {
    const families = familiesOf(program);
    const row = (name, account?) => ({ id: idOf(name), name, ...(account && { accountId: idOf(account) }) });
    return transaction(async () => {
      for (const model of CHILDREN_FIRST) await model.deleteAll({ hooks: false });
      await PlayTag.insertAll(TAGS.map((tag) => row(tag)));
      await PlayAccount.insertAll(families.map(({ account }) => row(account)));
      await PlayCard.insertAll(
        families.flatMap(({ account, cards }) => cards.map((card) => row(card, account))),
      );
      await PlayProfile.insertAll(families.map(({ account, profile }) => row(profile, account)));
      await PlayLink.insertAll(
        families.map(({ account, tag }) => ({ accountId: idOf(account), tagId: idOf(tag) })),
      );
    });
  }

  /** What is stored: each row's fields, and each pair of an account and a card, profile or tag of it. */
  stored() {
    return scope(() => this.#readAll());
  }

  async #readAll() {
    const [links, cards, profiles, tags, accounts] = await Promise.all(
      CHILDREN_FIRST.map((model) => model.findAll()),
    );
    const nameIn = (models, id) => models.find((model) => model.id === id)?.name;
    const children = [...cards, ...profiles].filter(({ accountId }) => accountId !== null);
    return {
      rows: [...accounts, ...cards, ...profiles, ...tags].map(({ name, log, memo }) => ({ name, log, memo })),
      pairs: [
        ...children.map(({ accountId, name }) => `${nameIn(accounts, accountId)} ${name}`),
        ...links.map(({ accountId, tagId }) => `${nameIn(accounts, accountId)} ${nameIn(tags, tagId)}`),
      ],
    };
  }
}

function tunedUrl({ name, serverUrl }) {
  if (name !== 'postgres') return serverUrl;
  const options = encodeURIComponent('-c deadlock_timeout=10ms -c synchronous_commit=off');
  return `${serverUrl}${serverUrl.includes('?') ? '&' : '?'}options=${options}`;
}

/** Seeded rows bring their ids, which a sequence must not give out again. */
async function useUpSeededIds() {
  await PlayAccount.insertAll(range(10, () => ({ name: '' })));
  for (const model of [PlayCard, PlayProfile])
    await model.insertAll(range(10, () => ({ name: '', accountId: 1 })));
}
