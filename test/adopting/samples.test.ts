import { expect } from 'chai';
import { gte, scope } from 'storm-orm';
import { copyToVolatile, countQueries } from 'storm-orm/testing';
import { pluck } from '../support/helpers.js';
import { onRigs, Rig } from '../support/rig.js';
import { loadSample, SAMPLES } from '../support/samples.js';

const QUESTIONS = {
  async chinook({ Artist, Employee, Invoice, Playlist, Track }) {
    let tracks = 0;
    const queries = await countQueries(async () => {
      for (const artist of await Artist.findAll())
        for (const album of await artist.getAlbums()) tracks += (await album.getTracks()).length;
    });
    const cents = (await pluck(Invoice.findAll(), 'total')).reduce(
      (sum, total) => sum + Number(total.replace('.', '')),
      0,
    );
    expect([queries, tracks, cents]).to.eql([3, 3503, 232_860]);
    expect((await (await Employee.find(2)).getReportsTo()).lastName).to.equal('Adams');
    expect(await Invoice.countBy({ invoiceDate: new Date('2021-01-01T00:00Z'), total: '1.98' })).to.equal(1);
    return [
      await (await Playlist.find(1)).numberOfTracks(),
      await pluck(
        Invoice.findAllBy({ invoiceDate: gte(new Date('2025-06-01Z')), order: 'total desc, invoiceDate' }),
        'invoiceId',
      ),
      await pluck(Track.findAllBy({ where: "name like '%love%'", order: 'composer, name desc' }), 'trackId'),
    ];
  },
  async sakila({ Film, Store }) {
    const films = await Film.findAllBy({
      rating: 'PG',
      order: 'rentalRate desc, title',
      limit: 20,
      include: { language: true, originalLanguage: true, actors: true },
    });
    return [
      films.map((film) => [film.title, film.language.name, film.originalLanguage, film.actors.length]),
      await pluck(Store.findAll({ include: { managerStaff: { store: true } } }), 'storeId'),
    ];
  },
};

onRigs('A sample database', (engine) => {
  if (!SAMPLES) return it('skipped, since STORM_SAMPLES does not name the folder of the samples');

  for (const [sample, ask] of Object.entries(QUESTIONS)) {
    it(`${sample} is pulled, compiles, reads whole, agrees with its copy in volatile, and is adopted`, async function () {
      this.timeout(300_000);
      const rig = await Rig.start(engine);
      loadSample(rig, sample);
      await rig.pull();
      await rig.withModels(async (generated) => {
        const { models } = generated;
        const everything = () =>
          Promise.all(
            Object.values(models).map(async (model) =>
              (await model.findAll()).map((row) => JSON.stringify(row)).sort(),
            ),
          );
        for (const [name, model] of Object.entries(models)) {
          const rows = await model.findAll();
          const table = rig
            .read(`v1/generated/index.ts`)
            .match(new RegExp(`^  '?(.*?)'?: ${name}Table;`, 'm'))[1];
          expect(rows.length, name).to.equal(
            (await rig.sql(`select count(*) as count from "${table}"`))[0].count,
          );
          if (rows[0]?.getId() !== undefined) expect(await countQueries(() => rows.save()), name).to.equal(0);
        }
        const database = await copyToVolatile(rig.database, models);
        expect(await scope(() => ask(generated), { database })).to.eql(await scope(() => ask(generated)));
        expect(await scope(everything, { database })).to.eql(await everything());
      });
      expect(await rig.typeCheck('v1/generated/index.ts')).to.include({ code: 0, output: '' });
      expect(await rig.migrate('baseline')).to.include('Recorded 0001_baseline');
      expect(await rig.new('again')).to.include('nothing to do');
      expect(await rig.migrate('check')).to.include('is as the schema says');

      const empty = await Rig.start(engine);
      empty.settings = rig.settings;
      await empty.migrate('up');
      expect(
        await empty
          .migrate('check')
          .catch((error) => error.message.replace(/^ {2}.*: the table is missing\n/gm, '')),
      ).to.not.match(/^ {2}/m);
    });
  }
});
