import { GENERAL_CI_GROUPS } from './general-ci-weights.js';

/** How an engine compares text. */
export interface Collation {
  /** The same for equal strings. */
  key(text: string): string;
  /** Orders two keys. */
  compare(a: string, b: string): number;
  /** Maps each character to the one that stands for it in LIKE. */
  fold(text: string): string;
}

const SPACE = 0x20;

/** Moves surrogates above the rest of the BMP, which turns UTF-16 order into code point order. */
function rank(unit: number): number {
  return unit < 0xd800 ? unit : unit < 0xe000 ? unit + 0x2000 : unit - 0x800;
}

/** Code point order, in which the shorter string goes on with `padding`. */
function comparePadded(a: string, b: string, padding: number): number {
  const length = Math.max(a.length, b.length);
  for (let index = 0; index < length; index++) {
    const left = index < a.length ? rank(a.charCodeAt(index)) : padding;
    const right = index < b.length ? rank(b.charCodeAt(index)) : padding;
    if (left !== right) return left - right;
  }
  return 0;
}

function withoutTrailingSpaces(text: string): string {
  let end = text.length;
  while (text.charCodeAt(end - 1) === SPACE) end--;
  return text.slice(0, end);
}

const same = (text: string): string => text;

/** PostgreSQL's C and C.UTF-8. */
export const codePoints: Collation = { key: same, compare: (a, b) => comparePadded(a, b, -1), fold: same };

/** SQLite's BINARY, whose LIKE ignores the case of ASCII letters. */
export const sqliteBinary: Collation = {
  ...codePoints,
  fold: (text) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
};

/** MySQL's utf8mb4_bin, which ignores trailing spaces. */
export const mysqlBinary: Collation = {
  key: withoutTrailingSpaces,
  compare: (a, b) => comparePadded(a, b, SPACE),
  fold: same,
};

let weights: Map<string, string> | undefined;

function generalFold(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.toUpperCase();
  weights ??= new Map(
    GENERAL_CI_GROUPS.flatMap((line) => line.split(' ')).flatMap((group) =>
      [...group].map((member) => [member, group[0]!]),
    ),
  );
  let folded = '';
  // Every character beyond the BMP weighs as U+FFFD, so all emoji are equal.
  for (const character of text)
    folded += character.length > 1 ? '\ufffd' : (weights.get(character) ?? character);
  return folded;
}

/** MySQL's utf8mb4_general_ci, which ignores case, most accents and trailing spaces. */
export const generalCi: Collation = {
  ...mysqlBinary,
  key: (text) => withoutTrailingSpaces(generalFold(text)),
  fold: generalFold,
};
