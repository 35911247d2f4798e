// Writes text that a regular expression matches. It reads groups, alternatives, classes and counts,
// and skips anchors and look-arounds; the caller checks the result against the real pattern.

const CANDIDATES = [
  ...'abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_ .!"#$%&\'()*+,/:;<=>?@[\\]^`{|}~éαя中',
];
const ATOM = /\[(?:\\.|[^\]\\])*\]|\\(?:[pPu]\{[^}]*\}|u[\da-f]{4}|x[\da-f]{2}|.)|./isuy;
const GROUP = /\((\?(?::|<?[=!]|<\w+>))?/y;
const COUNT = /(?:([*+?])|\{(\d+)(,(\d*))?\})\??/y;

/** Different values of `n` give different text where the pattern allows. Each open count takes `stretch` more than its least. */
export function sampleOf({ source, flags }: RegExp, n: number, stretch: number): string {
  let at = 0;
  let rest = n - 1;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const found = pattern.exec(source);
    at += found?.[0].length ?? 0;
    return found;
  };
  const choose = <T>(choices: readonly T[]): T => {
    const choice = choices[rest % choices.length]!;
    rest = Math.floor(rest / choices.length);
    return choice;
  };

  const atom = (): (() => string) => {
    const group = take(GROUP);
    if (group) {
      const inner = alternatives();
      at++;
      return /[=!]$/.test(group[1] ?? '') ? () => '' : inner;
    }
    const [text] = take(ATOM)!;
    if (/^(?:[$^]|\\[bB1-9])$/.test(text)) return () => '';
    if (!/^[[\\.]/.test(text)) return () => text;
    const matcher = new RegExp(text, flags.replace(/[gyi]/g, ''));
    const fitting = [...new Set([...CANDIDATES, ...text])].filter((character) => matcher.test(character));
    return () => (fitting.length > 0 ? choose(fitting) : '');
  };

  const alternatives = (): (() => string) => {
    const branches: (() => string)[][] = [[]];
    while (at < source.length && source[at] !== ')') {
      if (source[at] === '|') {
        at++;
        branches.push([]);
        continue;
      }
      const write = atom();
      const [counted, sign, from, comma, to] = take(COUNT) ?? [];
      const least = !counted || sign === '+' ? 1 : Number(from ?? 0);
      const most = !counted || sign === '?' ? 1 : sign || to === '' ? Infinity : Number(comma ? to : from);
      branches.at(-1)!.push(() => Array.from({ length: Math.min(least + stretch, most) }, write).join(''));
    }
    return () =>
      choose(branches)
        .map((write) => write())
        .join('');
  };

  return alternatives()();
}
