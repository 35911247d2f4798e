import fc from 'fast-check';
import * as storm from 'storm-orm';

// Values come from small pools as often as from whole ranges, so that rows and criteria meet.

const { constantFrom: among, oneof, tuple } = fc;
const CHARACTERS = [
  ...'aAbBeEéÉèsSßzZ09 _%\\!\'"\t',
  'ø',
  'Ø',
  'ı',
  'İ',
  'Σ',
  'ς',
  'я',
  'Я',
  '中',
  '\uff21',
  '\ufffd',
  '👍',
  '👎',
  'e\u0301',
  '\u00a0',
];

const text = oneof(
  among('', ' ', 'a', 'A', 'a ', 'é', 'E', 'ab', 'ß', 'ss', '10', '9', '1e1'),
  fc.string({ unit: among(...CHARACTERS), maxLength: 3 }),
);
const binCode = among('a', 'A', 'a ', 'é', 'E', 'b', '', '1', '01');
const id = fc.integer({ min: 1, max: 14 });
const decimal = (digits, scale) =>
  oneof(
    among('0', '1', '-1', '1.5', '10', '9.99', '-0.01'),
    fc.bigInt(1n - 10n ** BigInt(digits), 10n ** BigInt(digits) - 1n).map((units) => `${units}e-${scale}`),
  );
const float = oneof(
  among(0, 1, -1, 1.5, 0.1, 2 ** 53, 2 ** 63, 5e-324, Number.MAX_VALUE),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
);
const instant = fc.date({
  min: new Date('0001-01-01T00:00:00Z'),
  max: new Date('9999-12-31T23:59:59.999Z'),
  noInvalidDate: true,
});
const { json } = fc.letrec((tie) => ({
  json: oneof(
    { maxDepth: 2 },
    text,
    among(true, false, 0, 1, 1.5, 1e21, -1e-7),
    // MySQL changes the last digit of some.
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
    fc.array(oneof(tie('json'), fc.constant(null)), { maxLength: 2 }),
    fc.dictionary(among('a', 'A', 'bb', 'b', 'é', '10', '9'), tie('json'), {
      maxKeys: 3,
      noNullPrototype: true,
    }),
  ),
}));

export const VALUES = {
  whole: oneof(fc.integer({ min: -2, max: 3 }), fc.maxSafeInteger()),
  ratio: float,
  big: oneof(
    among(0n, 1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  ),
  price: decimal(15, 2),
  wide: oneof(decimal(40, 10), among('123456789012345678901234567890.1', '123456789012345678901234567890.2')),
  label: text,
  name: text,
  body: text,
  code: oneof(
    among('00000000-0000-0000-0000-00000000000a', '00000000-0000-0000-0000-00000000000A'),
    fc.uuid(),
  ),
  mood: among('a', 'A', 'a ', 'é', '👍', '👎', ''),
  flag: fc.boolean(),
  at: oneof(among(new Date(0), new Date(1), new Date(-1)), instant),
  day: oneof(
    among('2000-01-01', '2000-01-02'),
    instant.map((at) => at.toISOString().slice(0, 10)),
  ),
  clock: oneof(
    among('00:00:00', '12:00:00'),
    instant.map((at) => at.toISOString().slice(11, 19)),
  ),
  data: json,
  bytes: fc.array(among(0, 32, 65, 97, 255), { maxLength: 3 }).map((bytes) => new Uint8Array(bytes)),
  binId: binCode,
  parentId: id,
};

const FIELDS = { ...VALUES, id };
const ORDERED = Object.keys(FIELDS).filter((field) => field !== 'data');
const TEXTS = ['label', 'name', 'body', 'mood', 'binId'];
const PAIRS = [
  ['whole', 'ratio'],
  ['whole', 'big'],
  ['big', 'wide'],
  ['price', 'wide'],
  ['whole', 'price'],
  ['label', 'body'],
  ['name', 'mood'],
  ['id', 'parentId'],
];

/** Operators are kept as data until they run, so that a counterexample can be read. */
const call = (name, ...args) => tuple(...args).map((values) => ({ $: name, values }));
export function revived(value) {
  if (Array.isArray(value)) return value.map(revived);
  if (value?.$ === 'expr') return revivedExpr(value.pieces);
  if (typeof value?.$ === 'string' && Array.isArray(value.values))
    return storm[value.$](...revived(value.values));
  return value && Object.getPrototypeOf(value) === Object.prototype
    ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, revived(part)]))
    : value;
}

/** The pieces are text, and values as `{ value }`. */
function revivedExpr(pieces) {
  const [strings, values] = [[''], []];
  for (const piece of pieces) {
    if (typeof piece === 'string') strings.push(strings.pop() + piece);
    else [strings[strings.length], values[values.length]] = ['', piece.value];
  }
  return storm.expr(Object.assign(strings, { raw: strings }), ...values);
}

const keyed = (key, arbitrary) => arbitrary.map((value) => ({ [key]: value }));
const orNull = (arbitrary) => fc.option(arbitrary, { freq: 8 });

const fieldTest = oneof(
  ...ORDERED.map((field) => {
    const [value, list] = [FIELDS[field], fc.array(orNull(FIELDS[field]), { maxLength: 4 })];
    return keyed(
      field,
      oneof(
        orNull(value),
        list,
        call('notIn', list),
        call('between', value, value),
        ...['ne', 'gt', 'gte', 'lt', 'lte'].map((name) => call(name, value)),
      ),
    );
  }),
  ...TEXTS.map((field) =>
    keyed(
      field,
      oneof(
        ...['like', 'contains', 'startsWith', 'endsWith'].map((name) => call(name, text)),
        call('like', among('%', '_', '_%', '%a%', '%_ ', '__')),
      ),
    ),
  ),
  keyed('data', oneof(call('eq', json), call('ne', orNull(json)))),
  tuple(among(...PAIRS), among('=', '<>', '<', '>=')).map(([[left, right], op]) => `${left} ${op} ${right}`),
);

const { filter } = fc.letrec((tie) => ({
  filter: oneof(
    { maxDepth: 2 },
    { arbitrary: fieldTest, weight: 8 },
    call('or', tie('filter'), tie('filter')),
    call('and', tie('filter'), tie('filter')),
    call('not', tie('filter')),
    tuple(among('children', 'parent'), oneof(call('has', tie('filter')), call('hasNone', tie('filter')))).map(
      ([name, test]) => ({ [name]: test }),
    ),
    keyed('bin', call('has', keyed('code', binCode))),
  ),
}));

const order = fc.array(
  tuple(among(...ORDERED), among('asc', 'desc')).map((sort) => sort.join(' ')),
  { minLength: 1, maxLength: 3 },
);
const paging = { order, limit: fc.nat(6), offset: fc.nat(3) };
const criteria = fc.record({ where: filter, ...paging }, { requiredKeys: [], noNullPrototype: true });
const target = oneof(
  { arbitrary: keyed('where', filter), weight: 3 },
  keyed('id', fc.array(id, { maxLength: 4 })),
  fc.record({ where: filter, ...paging }, { noNullPrototype: true }),
);

const rarely = (arbitrary, freq) => oneof({ arbitrary: fc.constant(undefined), weight: freq }, arbitrary);
const row = fc
  .record(
    {
      ...Object.fromEntries(Object.entries(VALUES).map(([field, value]) => [field, orNull(value)])),
      id: rarely(fc.integer({ min: -1, max: 30 }), 12),
      name: rarely(text, 2),
      binId: rarely(binCode, 3),
      parentId: rarely(id, 4),
    },
    { noNullPrototype: true },
  )
  .map((values) =>
    Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null && value !== undefined)),
  );
const change = oneof(
  ...Object.entries(FIELDS).map(([field, value]) => keyed(field, field === 'id' ? value : orNull(value))),
  keyed('parentId', id),
  keyed('binId', binCode),
);

const folderId = fc.integer({ min: 1, max: 3 });

const few = (arbitrary) => fc.array(arbitrary, { minLength: 1, maxLength: 4 });
/** A whole row or one field, with this key. */
const having = (field, key) =>
  tuple(oneof(row, change), key).map(([values, value]) => ({ ...values, [field]: value }));
const updateOption = oneof(
  fc.constant(undefined),
  fc.subarray([...Object.keys(VALUES), 'binId', 'parentId']),
);

const operation = (name, weight, ...args) => ({ weight, arbitrary: tuple(fc.constant(name), ...args) });
const { step } = fc.letrec((tie) => ({
  step: oneof(
    { maxDepth: 3 },
    operation('create', 6, row),
    operation('findAll', 12, criteria),
    operation('insertAll', 2, fc.array(row, { minLength: 1, maxLength: 4 })),
    operation('insertNew', 2, few(row)),
    operation(
      'insertReturning',
      1,
      few(row),
      fc.subarray(['id', 'name', 'price', 'ratio', 'at', 'data', 'bytes']),
    ),
    operation('upsertAll', 3, few(having('name', text)), among('name'), updateOption),
    operation('upsertAll', 2, few(having('id', id)), among('id'), updateOption),
    operation(
      'upsertBins',
      1,
      few(fc.record({ code: binCode, rank: orNull(id) }, { requiredKeys: ['code'], noNullPrototype: true })),
    ),
    operation(
      'upsertSheets',
      2,
      few(
        fc.record(
          { id, title: text, folderId, parentId: orNull(id) },
          { requiredKeys: ['id'], noNullPrototype: true },
        ),
      ),
    ),
    operation(
      'upsertFolders',
      1,
      few(fc.record({ id: folderId, size: id }, { requiredKeys: ['id'], noNullPrototype: true })),
    ),
    operation('findOrCreate', 1, text, change),
    operation('createNested', 1, row, few(row)),
    operation('saveAll', 1, fc.array(row, { minLength: 1, maxLength: 3 })),
    operation('createBin', 2, binCode),
    operation('renameBin', 1, binCode, binCode),
    operation('deleteBin', 1, binCode, fc.boolean()),
    operation('update', 4, id, change),
    operation('updateBy', 3, target, change),
    operation('upsert', 2, text, change),
    operation('delete', 1, id),
    operation('deleteBy', 1, target, fc.boolean()),
    operation('count', 2, criteria),
    operation('findEach', 1, fc.array(binCode, { maxLength: 4 })),
    operation('include', 2, criteria),
    operation('bins', 2),
    operation(
      'increment',
      2,
      id,
      oneof(...['whole', 'big', 'price', 'wide'].map((field) => tuple(fc.constant(field), VALUES[field]))),
    ),
    operation('paginate', 2, fc.record({ where: filter, order }, { noNullPrototype: true })),
    operation('stream', 1, criteria),
    operation('createFolder', 2, folderId),
    operation('onFolder', 4, folderId, among('delete', 'force', 'restore', 'stale', 'upsert')),
    operation('onSheet', 2, id, among('delete', 'restore')),
    operation('folders', 1),
    operation('transaction', 3, fc.array(tie('step'), { maxLength: 5 }), fc.boolean()),
  ),
}));

export const sequence = fc.array(step, { maxLength: 120, size: 'max' });
