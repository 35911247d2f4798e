import { StaleModelError, transaction, ValidationError } from 'storm-orm';
import { PlayAccount, PlayCard } from '../../generated/index.js';
import { Abort } from '../../support/helpers.js';
import { idOf, kindOf } from './program.js';
import { MODELS } from './stage.js';

const LOCK = { lock: 'update' };

class HookFailure extends Error {}

const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
const listOf = (found) => (Array.isArray(found) ? [...found] : found ? [found] : []);
const byName = (one, other) => (one.name < other.name ? -1 : 1);

/**
 * Performs the operations of one attempt at a unit, through the models. Each leaves a record: what it saw, the
 * row that it worked on, and whether Storm reported it `saved` and no savepoint has taken that back.
 */
export class Performer {
  records = [];
  /** Every model that a finder or an association has returned. */
  met = [];
  #held;
  #pause;
  #record = { sights: [] };

  constructor(held, pause) {
    this.#held = held;
    this.#pause = pause;
  }

  async perform(operations) {
    for (const operation of operations) {
      const record = (this.#record = { operation, sights: [] });
      this.records.push(record);
      await this.#pause();
      await this[operation.kind](operation, record);
    }
  }

  async savepoint({ operations, rollsBack }, record) {
    const first = this.records.length;
    record.rolledBack = await rolledBack(async () => {
      await this.perform(operations);
      if (rollsBack) throw new Abort();
    });
    if (record.rolledBack) for (const inner of this.records.slice(first)) inner.saved = false;
  }

  async read({ path, count }) {
    const { model } = await this.reach(path);
    if (model && count) this.#record.count = await model[`numberOf${capitalised(count)}`]();
  }

  async append(operation, record) {
    const { model, owner } = await this.reach(operation.path).catch((error) => {
      if (!(operation.memo && error instanceof StaleModelError)) throw error;
      record.stale = true;
      return this.reach(operation.path);
    });
    if (!model) return;
    record.row = model.name;
    const saver = operation.byOwner && model.accountId === owner.id ? owner : model;
    await this.#changeAndSave(operation, model, saver, () => void (model.log += operation.letter));
  }

  async edit(operation, record) {
    const { association, verb, meanwhile, peeks } = operation;
    const { model: account } = await this.reach(operation.path);
    if (!account) return;
    const members = await this.#members(operation);
    if (verb !== 'set' && members.length === 0) return;
    record.row = account.name;
    await this.#changeAndSave(operation, account, account, async () => {
      if (association === 'profile') account.setProfile(members[0] ?? null);
      else if (verb === 'set') account[`set${capitalised(association)}`](members);
      else account[`${verb}${capitalised(association).slice(0, -1)}`](members[0]);
      if (peeks) this.#see(await account[`get${capitalised(association)}`]());
      if (!meanwhile) return;
      await PlayCard.create({ name: meanwhile, accountId: account.id });
      record.madeMeanwhile = true;
    });
  }

  async move({ path, to }, record) {
    const { model: card } = await this.reach(path);
    const { model: account } = await this.reach({ row: to, by: 'findBy', hops: [] });
    if (!card || !account) return;
    record.row = card.name;
    card.accountId = account.id;
    await this.#pause();
    await card.saveOrThrow();
    record.saved = true;
  }

  async createCard(operation, record) {
    const { row, byKey, trouble } = operation;
    const { model: account } = await this.reach(operation.path);
    if (!account) return;
    record.row = account.name;
    const parent = byKey ? { accountId: account.id } : { account };
    await this.#pause();
    await this.#write(operation, row, trouble, () =>
      PlayCard.create({ name: row, size: trouble === 'invalid' ? -1 : 0, ...parent }),
    );
  }

  async createAccount(operation, record) {
    const { row, trouble } = operation;
    const members = await this.#members(operation);
    const [tags, cards] = ['tag', 'card'].map((kind) => members.filter(({ name }) => kindOf(name) === kind));
    record.row = row;
    await this.#pause();
    await this.#write(operation, row, trouble, () =>
      PlayAccount.create({ name: row, size: trouble ? -1 : 0, tags, cards }),
    );
  }

  async delete(operation, record) {
    const { model } = await this.reach(operation.path);
    if (!model) return;
    record.row = model.name;
    await this.#pause();
    await this.#write(operation, model, operation.trouble, () => model.delete());
  }

  /** Follows a path. Returns the model at its end, if there is one, and the model before that. */
  async reach(path) {
    let owner;
    let model = path.by === 'held' ? this.#held.get(path.row) : await this.#find(path);
    for (const { to, by, pick } of path.hops) {
      if (!model) break;
      if (by === 'load') await model.load({ [to]: true });
      // The property of a held model may be another task's by now.
      const byGetter = by === 'getter' || (path.by === 'held' && !owner);
      const found = this.#see(byGetter ? await model[`get${capitalised(to)}`]() : model[to]);
      [owner, model] = [model, found[pick % found.length]];
    }
    return { model, owner };
  }

  async #find({ row, by, lock, hops: [hop] }) {
    const model = MODELS[kindOf(row)];
    const locking = lock ? LOCK : {};
    const including = hop?.by === 'include' ? { include: { [hop.to]: true } } : {};
    const finders = {
      find: () => model.find(idOf(row), { ...including, ...locking }),
      findBy: () => model.findFirstBy({ name: row, ...including }, locking),
      findAll: () => model.findAll(including, locking),
    };
    return this.#see(await finders[by]()).find(({ name }) => name === row);
  }

  #see(found) {
    const models = listOf(found).sort(byName);
    this.met.push(...models);
    this.#record.sights.push(models.map(({ name, log }) => ({ name, log })));
    return models;
  }

  async #members({ members }) {
    const models = [];
    for (const member of members) {
      const { row, by } = member;
      const model = by === 'new' ? new MODELS[kindOf(row)]({ name: row }) : (await this.reach(member)).model;
      if (model) models.push(model);
    }
    this.#record.members = models.map(({ name }) => name);
    return models;
  }

  /** After its trouble, the operation either gives up, which rolls back, or saves the same change again. */
  async #changeAndSave(operation, model, saver, change) {
    const { trouble, givesUp } = operation;
    const save = (failure?) => this.#write(operation, model, failure, () => saver.saveOrThrow());
    const changeAndWait = async () => {
      await change();
      await this.#pause();
    };
    if (trouble === 'rollback') {
      await rolledBack(async () => {
        await changeAndWait();
        await saver.saveOrThrow();
        throw new Abort();
      });
      return save();
    }
    await changeAndWait();
    if (trouble === 'unsaved') throw new Abort();
    if (trouble) {
      if (trouble === 'invalid') model.size = -1;
      await save(trouble);
      if (givesUp) throw new Abort();
      await this.#pause();
      model.size = 0;
    }
    await save();
  }

  /** Runs a write with the operation's hook on `card`, and insists that it fails just when it is meant to. */
  async #write({ hook }, card, failure, write) {
    const record = this.#record;
    const addToParent = async (self) => {
      const account = await (hook.lock ? PlayAccount.find(self.accountId, LOCK) : self.getAccount());
      if (!account) throw new StaleModelError(`The account of ${self.name} is gone.`);
      record.parent = account.name;
      await this.#pause();
      account.log += hook.letter;
      await account.saveOrThrow();
      if (failure === 'hook') throw new HookFailure();
    };
    if (hook) PlayCard.hooks.set(card, { [hook.at]: addToParent });
    try {
      await write();
    } catch (error) {
      if (failure && error instanceof (failure === 'hook' ? HookFailure : ValidationError)) return;
      throw error;
    } finally {
      if (hook) PlayCard.hooks.delete(card);
    }
    // A row's delete hooks run once, so none runs for a card that another task has deleted.
    if (hook?.at === 'beforeDelete' && !record.parent) throw new StaleModelError(`${card.name} is gone.`);
    if (failure) throw new Error(`A write that had to fail (${failure}) was reported to have succeeded.`);
    record.saved = true;
  }
}

/** Runs work in a transaction or a savepoint, and returns whether it gave up. */
async function rolledBack(work) {
  try {
    await transaction(work);
    return false;
  } catch (error) {
    if (error instanceof Abort) return true;
    throw error;
  }
}
