import { symlinkSync } from 'node:fs';
import { expect } from 'chai';
import { useTestDatabase } from 'storm-orm/testing';
import { createApp, ViewError } from 'storm-web';
import { Folder, models, Purse } from '../generated/index.js';
import { Project } from '../support/project.js';

function viewsOf(files) {
  const project = new Project({
    'secret.hbs': 'secret',
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`views/${name}`, text])),
  });
  symlinkSync(project.path('secret.hbs'), project.path('views/link.hbs'));
  return { project, views: createApp({ views: project.path('views') }).views };
}

describe('Views', () => {
  useTestDatabase(models, { url: 'volatile:' });

  it('have loops, parents, paths and partials, and escape their values', () => {
    const { views } = viewsOf({
      'posts/show.hbs': '{{title}} {{notes.0.text}}{{#each notes}}|{{../title}}{{> thumb}}{{/each}}',
      'partials/thumb.html': '{{#if up}}+{{else}}-{{/if}}',
    });
    expect(
      views.render('posts/show', { title: '<script>', notes: [{ text: '"', up: 1 }, { up: 0 }] }),
    ).to.equal('&lt;script&gt; &quot;|&lt;script&gt;+|&lt;script&gt;-');
  });

  it('refuse a promise for data', () => {
    const { views } = viewsOf({ 'list.hbs': '{{#each purses}}{{name}}{{/each}}' });
    expect(() => views.render('list', { purses: Purse.findAll() })).to.throw('Await it');
  });

  it('are compiled once', () => {
    const { project, views } = viewsOf({ 'a.hbs': 'first' });
    views.render('a');
    project.write({ 'views/a.hbs': 'second' });
    expect(views.render('a')).to.equal('first');
  });

  it('compare with when', () => {
    const { views } = createApp();
    const cases = [
      [{}, '==', {}, false],
      [new Date(1), '==', new Date(2), false],
      [1, '==', '1', true],
      [1, '===', '1', false],
      [0, '!=', null, true],
      [1, '!==', 1, false],
      ['9.50', '<', '10.00', true],
      [2, '<=', 2, true],
      ['b', '>', 'a', true],
      [null, '>=', 0, false],
      [1, '&&', 0, false],
      [0, '||', 1, true],
    ];
    for (const [a, op, b, holds] of cases)
      expect(
        views.compile(`{{#when a '${op}' b}}true{{else}}false{{/when}} {{when a '${op}' b}}`)({ a, b }),
        op,
      ).to.equal(`${holds} ${holds}`);
  });

  it('show models with their included associations, and no hidden field', async () => {
    await Folder.create({ name: 'f', purses: [new Purse({ name: 'p', pin: 'secret' })] });
    const folder = await Folder.find(1, { include: { purses: { folder: true } } });
    const template = createApp().views.compile(
      '{{#each folder.purses}}{{name}} in {{folder.name}}{{pin}}{{lookup this "pin"}}{{getPin}}{{#each this}}{{#when @key "==" "pin"}}!{{/when}}{{/each}}{{/each}}',
    );
    expect(template({ folder })).to.equal('p in f');
  });

  for (const [text, place] of [
    ['a\n{{#if}', 'bad.hbs:2'],
    ['a\n\n{{#if a}}{{/each}}', 'bad.hbs:3'],
    ['a\n{{shout a}}', 'bad.hbs:2 there is no helper shout'],
    ['a\n{{> absent}}', 'bad.hbs:2 The partial absent'],
    ['{{> inner}}', 'inner.hbs:3 when takes'],
  ]) {
    it(`name the file and line of a mistake: ${place}`, () => {
      const { views } = viewsOf({ 'bad.hbs': text, 'inner.hbs': "\n\n{{when 1 '=' 1}}" });
      expect(() => views.render('bad')).to.throw(ViewError, place);
    });
  }

  it('cannot be named outside their folder', () => {
    const { project, views } = viewsOf({ 'a.hbs': '{{> (lookup . "name")}}' });
    for (const name of ['../secret', project.path('secret'), 'link', '__proto__']) {
      expect(() => views.render(name)).to.throw(ViewError, 'There is no view');
      expect(() => views.render('a', { name })).to.throw(ViewError);
    }
  });
});
