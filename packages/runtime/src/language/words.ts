const LETTER = '[\\p{L}\\p{N}_$]';

/** The source of an expression, for the `u` flag, that matches this very text where it is no part of a longer word. */
export function wholeWord(text: string): string {
  return `(?<!${LETTER})${text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')}(?!${LETTER})`;
}

/** Whether the text has this word, in any case. */
export function hasWord(text: string, word: string): boolean {
  return new RegExp(wholeWord(word), 'iu').test(text);
}
