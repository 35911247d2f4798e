import { expect } from 'chai';
import { has, hasNone, ne, NotFoundError, QueryError, scope, StaleModelError, transaction } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Binder, Folder, Purse, Sheet, Sticker } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck } from '../support/helpers.js';

const ALL = { withDeleted: true };

async function filled() {
  const folder = await Folder.create({
    name: 'a',
    size: 3,
    sheets: [new Sheet({ title: 'one' }), new Sheet({ title: 'two' })],
    stickers: [new Sticker()],
    purses: [new Purse()],
  });
  await Sheet.create({ title: 'reply', folder: await Folder.create({ name: 'b', size: 4 }), parentId: 1 });
  return folder;
}

const titles = async (options?) => await pluck(await Sheet.findAll({}, options), 'title');

onEveryEngine('Soft deletes', () => {
  it('keeps the link to a hidden model when the list is set, so that a restore shows it again', async () => {
    const [one, two] = await (await filled()).getSheets();
    await Binder.create({ sheets: [one, two] });
    await two.delete();
    await (await Binder.find(1)).setSheets([]).save();
    await two.restore();
    expect(await pluck((await Binder.find(1)).getSheets(), 'title')).to.eql(['two']);
  });

  it('has what was included back after a restore', async () => {
    await (await filled()).delete();
    const folder = await Folder.find(1, { ...ALL, include: { sheets: true } });
    expect(folder.sheets).to.have.length(0);
    expect((await folder.restore()).sheets.collect('title')).to.eql(['one', 'two']);
  });

  it('hides the row from every finder and total, unless it is asked for', async () => {
    await (await filled()).delete();
    const answers = async (options) => {
      const streamed = [];
      for await (const folder of Folder.stream({}, options)) streamed.push(folder);
      return [
        (await Folder.find(1, options))?.id,
        (await transaction(() => Folder.find(1, { ...options, lock: 'update' })))?.id,
        (await Folder.findFirstBy({}, options)).id,
        (await Folder.findAllBy({}, options)).length,
        await Folder.count({}, options),
        await Folder.existsBy({ name: 'a' }, options),
        await Folder.sum('size', {}, options),
        await Folder.min('size', {}, options),
        (await Folder.countByGroup('size', {}, options)).length,
        await Folder.search(options).getTotal(),
        (await Folder.paginate({}, options)).items.length,
        streamed.length,
        await Folder.updateBy({ id: ne(null) }, { size: 4 }, options),
      ];
    };
    expect(await answers(undefined)).to.deep.equal([
      undefined,
      undefined,
      2,
      1,
      1,
      false,
      4,
      4,
      1,
      1,
      1,
      1,
      1,
    ]);
    expect(await answers(ALL)).to.deep.equal([1, 1, 1, 2, 2, true, 7, 3, 2, 2, 2, 2, 2]);
    await failure(Folder.count({}, { withDeleted: 'false' }), QueryError);
  });

  it('hides it from associations, their counts, includes and has', async () => {
    await filled();
    await (await Sheet.findOrThrow(1)).delete();
    expect(await pluck(await (await Folder.findOrThrow(1)).getSheets(), 'title')).to.deep.equal(['two']);
    expect(await (await Folder.findOrThrow(1)).numberOfSheets()).to.equal(1);
    expect(await (await Folder.findOrThrow(1)).getReplies()).to.have.length(0);
    expect(await Folder.countBy({ sheets: has({ title: 'one' }) })).to.equal(0);
    await Folder.deleteBy({ id: 1 });
    expect(await (await Sticker.findOrThrow(1)).getFolder()).to.equal(null);
    expect((await Sticker.findOrThrow(1, { include: { folder: true } })).folder).to.equal(null);
    expect(await Sticker.countBy({ folder: hasNone() })).to.equal(1);
  });

  it('cascades only to children that can be restored, and restores just those that went with it', async () => {
    await filled();
    await Sheet.deleteBy({ title: 'two' });
    await Folder.deleteBy({ id: 1 });
    expect(await titles()).to.deep.equal([]);
    expect([await Sticker.count(), await Purse.countBy({ folderId: 1 })]).to.deep.equal([1, 1]);
    const folder = await Folder.findOrThrow(1, ALL);
    expect([folder.isDeleted(), (await folder.getSheets()).length]).to.deep.equal([true, 0]);
    await folder.restore();
    expect([folder.isDeleted(), folder.deletedAt, folder.version]).to.deep.equal([false, null, 3]);
    expect(await titles()).to.deep.equal(['one', 'reply']);
    expect(await pluck(await folder.getSheets(), 'title')).to.deep.equal(['one']);
  });

  it("keeps a scope's instances and loaded lists true", () =>
    scope(async () => {
      const folder = await filled();
      const [sheet] = await folder.getSheets();
      await sheet.delete();
      expect([await Sheet.find(1), await folder.numberOfSheets()]).to.deep.equal([null, 1]);
      expect(await Sheet.find(1, ALL)).to.equal(sheet);
      await sheet.restore();
      expect(await Sheet.find(1)).to.equal(sheet);
      expect(await folder.numberOfSheets()).to.equal(2);
    }));

  it('soft-deletes a child that is removed', async () => {
    const folder = await filled();
    await folder.removeSheet((await folder.getSheets())[1]).saveOrThrow();
    expect([await titles(), await titles(ALL)]).to.deep.equal([
      ['one', 'reply'],
      ['one', 'two', 'reply'],
    ]);
    await (await Sheet.findOrThrow(2, ALL)).restore();
    expect(await Sheet.countBy({ folderId: 1 })).to.equal(2);
  });

  it('deletes for good with force, with every dependent, hidden or not', async () => {
    const folder = await filled();
    await folder.delete();
    await folder.delete({ force: true });
    expect([await Folder.count({}, ALL), await titles(ALL), await Sticker.count()]).to.deep.equal([1, [], 0]);
    expect(await Purse.countBy({ folderId: null })).to.equal(1);
    await failure(folder.restore(), StaleModelError);
    expect(await Folder.deleteAll({ hooks: false })).to.equal(1);
    expect(await Folder.deleteBy({ deletedAt: ne(null) }, { force: true })).to.equal(1);
    expect(await Folder.count({}, ALL)).to.equal(0);
  });

  it('refuses to save, reload or increment a row that was deleted meanwhile', async () => {
    await filled();
    const [sheet, folder] = [await Sheet.findOrThrow(2), await Folder.findOrThrow(1)];
    await Folder.deleteBy({ id: 1 });
    await failure(sheet.setTitle('x').save(), StaleModelError);
    await failure(folder.increment('size'), StaleModelError);
    await failure(sheet.reload(), NotFoundError);
    await sheet.reload(ALL);
    expect((await failure(sheet.setTitle('x').save(), StaleModelError)).message).to.include(
      'Restore it first',
    );
  });

  it('is taken back by a rollback', async () => {
    const folder = await filled();
    await failure(
      transaction(() => folder.delete().then(() => Promise.reject(new Abort()))),
      Abort,
    );
    expect([
      folder.isDeleted(),
      folder.deletedAt,
      folder.version,
      await folder.numberOfSheets(),
    ]).to.deep.equal([false, null, 1, 2]);
    await folder.delete();
    expect(await titles()).to.deep.equal([]);
  });

  it('brings a deleted row back for an upsert of its key', async () => {
    await (await filled()).delete();
    expect(await Folder.upsert({ name: 'a' }, { on: 'name' })).to.include({ id: 1, deletedAt: null });
  });

  it('loads the associations of deleted models together', async () => {
    await filled();
    await Folder.deleteAll();
    const folders = await Folder.findAll({}, ALL);
    expect(
      await countQueries(async () => {
        for (const folder of folders) await folder.getStickers();
      }),
    ).to.equal(1);
  });

  it('says what restore needs on a model without it', async () => {
    expect((await failure((await Purse.create({})).restore(), QueryError)).message).to.include(
      'softDelete: true',
    );
  });
});
