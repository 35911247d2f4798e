import { expect } from 'chai';
import { IMPORT, Project } from '../support/project.js';

/** Each line that ends in a comment must be reported, at that line, with the comment's text; and no other may be. */
async function expectMistakes(files) {
  const project = new Project({ 'schema/sound.ts': `${IMPORT}export const Sound = defineModel({});` });
  await project.gen();
  const before = project.snapshot();
  project.write(files);
  const { code, output } = await project.gen();

  const expected = Object.entries(files).flatMap(([file, text]) =>
    text
      .split('\n')
      .flatMap((line, n) => (line.includes('// ') ? [[`${file}:${n + 1} `, line.split('// ')[1]]] : [])),
  );
  const reported = output.split('\n').filter((line) => /^\S+:\d+ /.test(line));
  for (const [place, text] of expected)
    expect(
      reported.find((line) => line.startsWith(place)),
      `${place}in\n${output}`,
    ).to.include(text);
  expect(reported, output).to.have.length(expected.length);
  expect([code, project.snapshot()]).to.eql([1, before]);
}

describe('Schema mistakes are all reported at once, by file and line, and leave the generated code whole', () => {
  it('in a subclass that no model would take', () =>
    expectMistakes({
      'schema/models/a.ts': `import { GoneBase, SoundBase } from '../../generated/index.js';
export class Sounds extends SoundBase {} // only a class named Sound
export class Gone extends GoneBase {} // there is no model Gone
`,
    }));

  it('in the expressions of computed fields', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}export const Post = defineModel({
  fields: { title: 'string' },
  hasMany: { notes: { model: 'Note' } },
  computed: {
    sound: 'count(notes) > 0',
    shout: 'upper(titel)', // at character 7: Post has no field "titel". Did you mean "title"?
    broken: 'title +', // at character 8: expected a field or a value
    hen: 'egg + 1', // Post.hen uses Post.egg uses Post.hen, which is a cycle
    egg: 'hen + 1', // which is a cycle
    best: 'max(notes.rank)', // Post.best uses Note.rank uses Post.best
    same: 'title', // it is just the field title
    two_words: '1', // a camelCase word
  },
});
export const Note = defineModel({
  belongsTo: { post: { model: 'Post' } },
  computed: { rank: 'post.best' }, // which is a cycle
});`,
    }));

  it('in the names of computed fields, and in a secret', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}export const Post = defineModel({
  fields: {
    title: 'string',
    key: { type: 'string', secret: true, hidden: false }, // always hidden
    rank: { type: 'integer', defaultTo: 'uuidv7' }, // is for the types uuid
  },
  computed: {
    title: '1', // collides with the field title
    errors: '1', // getErrors() collides
    id: '1', // the primary key
    count: 7, // an expression in a string
  },
});`,
    }));

  it('in options, types and defaults', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}const shared = {
  note: { type: 'text', nulable: true }, // Post.fields.note: no option "nulable". Did you mean "nullable"?
};
export const Post = defineModel({
  tabel: 'posts', // Did you mean "table"?
  fields: {
    ...shared,
    a: 'strng', // Post.fields.a: no type "strng". Did you mean "string"?
    b: { type: 'int' }, // Did you mean "integer"?
    c: {
      type: 'integer',
      default: 'five', // the default must be an integer, not a string
      maxLength: 5, // maxLength is not for the type integer
    },
    d: { type: 'enum', values: ['x'], default: 'y' }, // must be one of "x"
    e: 'enum', // an enum needs its values
    f: { type: 'string', default: null }, // Add nullable: true
    g: { type: 'datetime', default: () => new Date() }, // use defaultTo
    h: { type: 'decimal', precision: 2, scale: 3 }, // Raise the precision
    i: { type: 'decimal', default: '1.234' }, // at most 2 digits after the point
    j: { type: 'string', unique: 'yes' }, // unique must be true or false, not a string
    k: { type: 'integer', min: 5, max: 1 }, // min is above max
    l: { type: 'string', pattern: '(' }, // no regular expression
    m: { type: 'json', schema: 'Missing' }, // no zod schema "Missing" in schema/models/
    n: { nullable: true }, // it needs a type
    o: { type: 'boolean', defaultTo: 'now' }, // is for the types datetime, date
    p: { type: 'string', format: 'mail' }, // Did you mean "email"?
    r: { type: 'datetime', default: new Date() }, // Use defaultTo: 'now'
    s: { type: 'string', minLength: 300 }, // Raise maxLength
    q: { type: 'json', unique: true }, // not every engine can index
  },
  indexes: [
    ['a', 'nope'], // there is no field "nope"
  ],
});`,
    }));

  it('in names', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}export const Post = defineModel({
  fields: {
    userId: 'integer',
    owner: { type: 'integer', column: 'user_id' }, // userId is on the column "user_id" too
    USER_ID: 'integer', // the name userId collides with the field userId
    save: 'boolean', // the name save collides with a method that every model has. Rename it, and keep its column with column: "save"
    errors: 'text', // its method getErrors() collides
    title: 'string',
    title: 'text', // "title" is given twice
    '£': 'float', // needs a letter or a digit
  },
});
export const PostTable = defineModel({}); // the generated code has this name for a part of Post
export const lower = defineModel({}); // starts with a capital letter
export const Story = defineModel({ table: 'Posts' }); // Post is on the table
const Forgotten = defineModel({}); // Forgotten is not exported`,
      'schema/b.ts': `${IMPORT}
export const Post = defineModel({}); // another model has this name, at schema/a.ts:2
export default defineModel({}); // a model is named by its export`,
      'schema/models/post.ts':
        'export class Post { // Write: class Post extends PostBase\n  title = "x"; // would overwrite its value\n  declare userId: number;\n}',
    }));

  it('in associations', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}export const User = defineModel({
  hasMany: {
    posts: { model: 'Psot' }, // User.hasMany.posts: no model "Psot". Did you mean "Post"?
    writings: { model: 'Post' }, // the role is ambiguous. Add role: 'author' or role: 'editor'
    drafts: { model: 'Post', role: 'auther' }, // Did you mean "author"?
    edits: { model: 'Post', role: 'editor', dependents: 'nullify' }, // needs a key that can be null
    own: { model: 'Post', role: 'author', order: 'titel' }, // Did you mean "title"?
    recent: { model: 'Post', role: 'author', scope: { title: 5 }, limit: 3 }, // in the scope, title must be a string
    sounds: { model: 'Sound' }, // Sound has no way back to User
    tags: { through: 'ownn' }, // no association "ownn" to go through. Did you mean "own"?
    topics: { through: 'own' }, // Post has no association "topic" to go on by. Name one with source
    editors: { through: 'recent' }, // cannot honour the limit of recent
    loops: { through: 'loops' }, // it goes through itself
    pets: { model: 'Post', role: 'author', instanceOf: 'Pets' }, // no collection class "Pets"
  },
});
export const Post = defineModel({
  fields: { title: 'string' },
  belongsTo: { author: { model: 'User' }, editor: { model: 'User' } },
});
export const Note = defineModel({
  fields: { userId: 'string' },
  belongsTo: {
    user: { model: 'User' }, // the key userId is of type string, but User.id is of type integer
    subject: { models: ['User', 'Nope'] }, // no model "Nope"
    post: {}, // it needs a model
    titled: { model: 'Post', references: 'title' }, // title is not unique in Post
  },
});`,
    }));

  it('in files that do not parse or run, without blaming the models that name theirs', () =>
    expectMistakes({
      'schema/a.ts': `${IMPORT}export const A = defineModel({\n  fields: { a: 'string' b: 'text' }, // syntax error\n});`,
      'schema/b.ts': `${IMPORT}\n\nexport const B = defineModel({ fields: missing }); // missing is not defined`,
      'schema/c.ts': `${IMPORT}export const C = defineModel({ belongsTo: { a: { model: 'A' } } });`,
    }));
});

describe('Schema files', () => {
  const TEXT = `${IMPORT}export const Café = defineModel({\n  fields: { prénom: { type: 'string', default: 'Zoé' } },\n});\n`;

  it('give the same code with a BOM, CRLF, and a space in their name', async () => {
    const [plain, windows] = [
      new Project({ 'schema/mon café.ts': TEXT }),
      new Project({ 'schema/mon café.ts': `\ufeff${TEXT.replaceAll('\n', '\r\n')}` }),
    ];
    await Promise.all([plain.gen(), windows.gen()]);
    expect(windows.read('generated/café.ts'))
      .to.equal(plain.read('generated/café.ts'))
      .and.include("default: 'Zoé'")
      .and.include('getPrénom()');
  });

  it('have their encoding named as the cause when it is not UTF-8', async () => {
    const project = new Project({
      'schema/le.ts': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
      'schema/be.ts': Buffer.from(TEXT, 'utf16le').swap16(),
      'schema/latin.ts': Buffer.from(TEXT, 'latin1'),
    });
    const { code, output } = await project.gen();
    expect(code).to.equal(1);
    expect(output)
      .to.include('schema/le.ts:1 this file is UTF-16')
      .and.include('schema/be.ts:1 this file is UTF-16')
      .and.include('schema/latin.ts:2 this line is not UTF-8');
  });

  it('cannot break the generated code with quotes, newlines or comment ends, or by naming a model as a global', async () => {
    const nasty = 'a\'b"c`d${e}\\ */ process.exit(9) /*\n// @ts-expect-error\r\u2028 {\n} end';
    const text = JSON.stringify(nasty);
    const project = new Project({
      'schema/a.ts': `${IMPORT}export const Index = defineModel({
        table: ${text}, description: ${text},
        fields: {
          [${text}]: { type: 'enum', values: [${text}, ''], default: ${text}, description: ${text} },
          data: { type: 'json', column: '__proto__', default: JSON.parse('{"__proto__": ' + JSON.stringify(${text}) + '}') },
          path: { type: 'string', pattern: /^\\/[*/'"]\\n$/, nullable: true },
          class: { type: 'datetime', default: new Date(0) },
        },
        hasMany: { promises: { model: 'Promise' } },
      });
      export const Promise = defineModel({ belongsTo: { index: { model: 'Index' }, date: { model: 'Date', nullable: true } }, fields: { at: { type: 'datetime', nullable: true } } });
      const Day = defineModel({ fields: { at: 'datetime' } });
      export { Day as Date };`,
    });
    expect(await project.gen()).to.include({ code: 0 });
    expect(await project.typeCheck()).to.include({ code: 0, output: '' });
    const { output } = await project.script(`
      import { connect } from 'storm-orm';
      import { Index, models } from './generated/index.js';
      await (await connect('sqlite::memory:')).createTables(models);
      await Index.create({ path: '/*\\n' });
      console.log(JSON.stringify(Object.values((await Index.findAll())[0]!)));`);
    expect(output).to.equal(
      `${JSON.stringify([1, nasty, JSON.parse(`{"__proto__":${text}}`), '/*\n', new Date(0)])}\n`,
    );
  });
});
