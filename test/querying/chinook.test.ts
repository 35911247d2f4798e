import { expect } from 'chai';
import { scope } from 'storm-orm';
import { copyToVolatile } from 'storm-orm/testing';
import { onRigs, Rig } from '../support/rig.js';
import { loadSample, SAMPLES } from '../support/samples.js';
import { REPORTS } from './chinook-reports.js';

const snakeCase = (name) => name.replace(/\B[A-Z]/g, '_$&').toLowerCase();

/** The reports' SQL is MySQL's. */
const TRANSLATE = {
  mysql: (text) => text,
  sqlite: (text) =>
    text.replace(
      /\b(year|month)\((\w+)\)/g,
      (_, part, column) => `cast(strftime('${part === 'year' ? '%Y' : '%m'}', ${column}) as integer)`,
    ),
  postgres: (text) =>
    text
      .replace(/\b(year|month)\(/g, 'extract($1 from ')
      .replace(/'[^']*'|\b([A-Z]\w+)/g, (match, name) => (name ? snakeCase(name) : match)),
};

/** An answer as the rows that a join would give. An empty list or a missing parent is one NULL. */
function rowsOf(value) {
  if (Array.isArray(value)) return value.length > 0 ? value.flatMap(rowsOf) : [[null]];
  if (value === null || typeof value !== 'object' || value instanceof Date) return [[value]];
  return Object.values(value)
    .map(rowsOf)
    .reduce((rows, parts) => rows.flatMap((row) => parts.map((part) => [...row, ...part])));
}

/** Drivers give numbers and times in types of their own, and MySQL's mean has only six digits after the point. */
function comparable(value) {
  if (value instanceof Date) return value.toISOString().slice(0, 19).replace('T', ' ');
  return /^-?\d+(\.\d+)?$/.test(String(value)) ? Number(Number(value).toFixed(5)) : value;
}

/** A row that ends early, at an empty list, has fewer NULLs than the join's. */
const tableOf = (answer) =>
  rowsOf(answer).map((row) => row.slice(0, row.findLastIndex((value) => value !== null) + 1).map(comparable));

onRigs('The reports of a shop on Chinook', (engine) => {
  if (!SAMPLES) return it('skipped, since STORM_SAMPLES does not name the folder of the samples');

  const outcomes = new Map();

  // A rig ends with the first test, so every report runs here, and each test awaits its own outcome.
  before(async () => {
    const rig = await Rig.start(engine);
    loadSample(rig, 'chinook');
    await rig.pull();
    await rig.withModels(async ({ models }) => {
      const database = await copyToVolatile(rig.database, models);
      const run = async ({ storm, sql }) => ({
        expected: await rig.sql(TRANSLATE[engine.dialect](sql)),
        stored: await scope(() => storm(models)),
        volatile: await scope(() => storm(models), { database }),
      });
      for (const report of REPORTS) {
        outcomes.set(report, run(report));
        await Promise.allSettled([outcomes.get(report)]);
      }
    });
  });

  for (const report of REPORTS) {
    it(`gives ${report.name} as SQL does, and the same in volatile`, async () => {
      const { expected, stored, volatile } = await outcomes.get(report);
      expect(expected.length).to.be.above(0);
      expect(tableOf(stored)).to.eql(tableOf(expected));
      expect(volatile).to.eql(stored);
    });
  }
});
