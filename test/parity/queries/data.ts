// Awkward rows, and what the generators need to know of their models.

const CHARACTERS = [...'aAbeEéÉsSßẞzZ0 _%\\!\'"\tøØıİΣςσяЯ中ǆŉᾳ👍👎', 'e\u0301', '\u00a0'];
const TEXTS = ['', ' ', 'a', 'A', 'a ', ' a', 'é', 'É', 'ab', 'a_b', 'ß', 'SS', 'ΟΔΟΣ', 'οδος', '10', '9'];
export const JSON_KEYS = ['a', 'A', 'é', '0', 'a.b', '"', '$', '*', '\\', "'", 'a b', '', '__proto__', '👍'];
const INSTANTS = [
  '1970-01-01T00:00:00.000Z',
  '1969-12-31T23:59:59.999Z',
  '2024-02-29T23:59:59.999Z',
  '2024-03-01T00:00:00.000Z',
  '2024-12-31T23:30:00.000Z',
  '0001-01-01T00:00:00.000Z',
  '9999-12-31T23:59:59.999Z',
];

const digits = (random, count) => Array.from({ length: count }, () => random.below(10)).join('');
const decimal = (random, whole, scale) =>
  random.chance(0.6)
    ? random.pick(['0', '1', '-1', '1.5', '2.5', '-2.5', '0.05', '0.1', '10', '9.99', '-0.01'])
    : `${random.pick(['', '-'])}${digits(random, 1 + random.below(whole))}.${digits(random, scale)}`;
const text = (random) =>
  random.chance(0.6) ? random.pick(TEXTS) : random.list(0, 4, () => random.pick(CHARACTERS)).join('');

export function jsonScalar(random) {
  return random.pick([
    text(random),
    text(random),
    '1',
    'true',
    'null',
    0,
    1,
    2,
    -1.5,
    1e21,
    true,
    false,
    null,
  ]);
}

export function json(random, depth = 0) {
  const kind = random.weighted({ scalar: 1 + 3 * depth, array: depth < 2 && 3, object: depth < 2 && 4 });
  if (kind === 'scalar') return jsonScalar(random);
  if (kind === 'array') return random.list(0, 4, () => json(random, depth + 1));
  return Object.fromEntries(random.list(0, 8, () => [random.pick(JSON_KEYS), json(random, depth + 1)]));
}

/** A value of each kind of field. */
export const VALUES = {
  integer: (random) =>
    random.chance(0.93) ? random.below(9) - 2 : random.pick([2 ** 31, -(2 ** 31) - 1, 1e9 + 7]),
  float: (random) =>
    random.pick([0, 1, -1, 0.5, 2.5, -2.5, 0.1, 2.675, 1.005, 1 / 3, 1e-7, 123456.789, 1e15 + 0.5]),
  bigint: (random) => random.pick([0n, 1n, -3n, 7n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)]),
  decimal: (random) => decimal(random, 9, 2),
  wide: (random) => decimal(random, 12, 10),
  text,
  enum: (random) => random.pick(['a', 'A', 'a ', 'é', '👍', '👎', '']),
  uuid: (random) =>
    `${random.pick(['00000000', 'a0000000', 'ffffffff'])}-0000-0000-0000-00000000000${random.below(3)}`,
  boolean: (random) => random.chance(0.5),
  datetime: (random) => new Date(random.pick(INSTANTS)),
  date: (random) => random.pick(INSTANTS).slice(0, 10),
  time: (random) => random.pick(['00:00:00', '12:00:00', '23:59:59']),
  json: (random) => json(random) ?? [],
};

/** `limited` associations can be counted and shown, but not narrowed. `collated` ones are chosen by an order of text. */
export const MODELS = {
  Item: {
    fields: {
      ...{ id: 'integer', whole: 'integer', ratio: 'float', big: 'bigint', price: 'decimal', wide: 'wide' },
      ...{ label: 'text', body: 'text', mood: 'enum', code: 'uuid', flag: 'boolean', at: 'datetime' },
      ...{ day: 'date', clock: 'time', data: 'json' },
    },
    computed: { worth: 'decimal', flagged: 'boolean', caption: 'text' },
    one: { parent: 'Item', bin: 'Bin' },
    many: { children: 'Item' },
  },
  Bin: {
    fields: { code: 'text', rank: 'integer' },
    many: { items: 'Item' },
    limited: { topItems: 'Item', linkedItems: 'Item' },
    collated: ['topItems', 'linkedItems'],
  },
  Author: {
    fields: { id: 'integer', name: 'text' },
    one: { biography: 'Biography' },
    many: { books: 'Book', drafts: 'Book', reviews: 'Review', tags: 'Tag', comments: 'Comment' },
    limited: { longestBooks: 'Book' },
    collated: ['drafts'],
  },
  Biography: { fields: { id: 'integer', text: 'text' }, one: { author: 'Author' } },
  Book: {
    fields: { id: 'integer', title: 'text', pages: 'integer' },
    one: { author: 'Author', translator: 'Author' },
    many: { reviews: 'Review', tags: 'Tag', officialTags: 'Tag', comments: 'Comment' },
    limited: { firstTags: 'Tag' },
  },
  Review: { fields: { id: 'integer', stars: 'integer' }, one: { book: 'Book' } },
  Tag: { fields: { id: 'integer', name: 'text', official: 'boolean' }, many: { books: 'Book' } },
  Comment: { fields: { id: 'integer', body: 'text' } },
  Folder: { fields: { id: 'integer', size: 'integer' }, many: { sheets: 'Sheet', replies: 'Sheet' } },
  Sheet: {
    fields: { id: 'integer', title: 'text' },
    one: { folder: 'Folder', parent: 'Sheet' },
    many: { replies: 'Sheet' },
  },
};

/** These sort alike under every collation. */
const BINS = ['b1', 'b2', 'b3'];

/** `day` and `mood` are a unique key, so a row has at most one of them. */
export function itemValues(random) {
  const { id: _, ...fields } = MODELS.Item.fields;
  const absent = random.pick(['day', 'mood']);
  return Object.fromEntries(
    Object.entries(fields).map(([name, kind]) => [
      name,
      name === absent || random.chance(0.15) ? null : VALUES[kind](random),
    ]),
  );
}

/** The steps that fill the tables. With `anyCase`, an item may spell its bin's key otherwise than the bin does. */
export function filling(random, anyCase) {
  const rows = (count, make) => Array.from({ length: count }, (_, n) => ({ id: n + 1, ...make(n) }));
  const id = (most) => 1 + random.below(most);
  const maybe = (value) => (value && random.chance(0.75) ? value : null);
  const deletedAt = () => (random.chance(0.25) ? new Date(0) : null);
  const binId = () => (anyCase && random.chance(0.3) ? 'B1' : maybe(random.pick(BINS)));
  const links = [1, 2, 3, 4, 5, 6].flatMap((bookId) => [1, 2, 3].map((tagId) => ({ bookId, tagId })));
  return Object.entries({
    Bin: BINS.map((code) => ({ code, rank: maybe(id(2)) })),
    Item: rows(9, (n) => ({
      ...itemValues(random),
      binId: binId(),
      parentId: maybe(n && id(Math.min(n, 4))),
    })),
    Author: rows(4, () => ({ name: text(random) })),
    Biography: rows(2, (n) => ({ authorId: n + 2, text: text(random) })),
    Book: rows(6, () => ({
      ...{
        title: text(random) || 'x',
        pages: VALUES.integer(random),
        authorId: id(3),
        translatorId: maybe(id(4)),
      },
      status: random.pick(['draft', 'published']),
    })),
    Review: rows(7, () => ({ bookId: id(5), stars: id(5) })),
    Tag: rows(3, (n) => ({ name: `t${3 - n}`, official: random.chance(0.5) })),
    BookTag: [links[0], ...links.slice(1).filter(() => random.chance(0.5))],
    Comment: rows(5, () => ({
      body: text(random),
      subjectId: id(5),
      subjectType: random.pick(['Author', 'Book']),
    })),
    Folder: rows(3, () => ({ size: id(3), deletedAt: deletedAt() })),
    Sheet: rows(7, (n) => ({
      title: text(random),
      folderId: id(3),
      parentId: maybe(n && id(n)),
      deletedAt: deletedAt(),
    })),
  }).map(([model, all]) => ['call', model, 'insertAll', all]);
}
