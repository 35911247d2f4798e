import { CONTENDERS } from './queries.js';

export const shown = (number) => Number(number.toPrecision(number < 10 ? 2 : 3)).toLocaleString('en');

export function table(head, rows) {
  return [head, head.map((_, n) => (n === 0 ? '---' : '--:')), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** The raw driver's microseconds, and each other contender's time as a multiple of it. */
export function ratios(times) {
  const names = Object.keys(Object.values(times)[0]).slice(1);
  return table(
    ['Work', 'Raw driver, µs', ...names.map((name) => CONTENDERS[name])],
    Object.entries(times).map(([work, { raw, ...others }]) => {
      const best = Math.min(...Object.values(others));
      const cell = (time) => (time / raw < 10 ? (time / raw).toFixed(2) : shown(time / raw));
      return [
        work,
        shown(raw),
        ...names.map((name) => (others[name] === best ? `**${cell(best)}**` : cell(others[name]))),
      ];
    }),
  );
}

/** A dot for each contender and work, on a logarithmic scale. */
export function chart(times) {
  const colours = ['#d1242f', '#8c959f', '#54aeff', '#0550ae', '#bf8700', '#1a7f37', '#8250df'];
  const names = Object.keys(Object.values(times)[0]).slice(1);
  const [left, bottom] = [210, 50 + 34 * Object.keys(times).length];
  const x = (ratio) => (left + 190 * Math.log10(ratio / 0.8)).toFixed(1);
  const text = (atX, y, words, anchor) => `<text x="${atX}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const dot = (atX, y, n) => `<circle cx="${atX}" cy="${y}" r="${n === 0 ? 7 : 4.5}" fill="${colours[n]}"/>`;
  const parts = [
    ...[1, 2, 5, 10, 20, 50, 100, 200, 500].map(
      (ratio) =>
        `<path d="M${x(ratio)} 44V${bottom}" stroke="#d0d7de"/>${text(x(ratio), bottom + 16, `${ratio}×`, 'middle')}`,
    ),
    ...names.map(
      (name, n) =>
        dot(n * 108 + (n > 3 ? 60 : 20), 20, n) +
        text(n * 108 + (n > 3 ? 72 : 32), 24, CONTENDERS[name], 'start'),
    ),
    ...Object.entries(times).map(
      ([work, row], line) =>
        text(left - 10, 71 + 34 * line, work, 'end') +
        names.map((name, n) => dot(x(row[name] / row.raw), 67 + 34 * line, n)).join(''),
    ),
    text(490, bottom + 38, "Time on SQLite, as a multiple of the raw driver's. Left is faster.", 'middle'),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 820 ${bottom + 50}" font-family="sans-serif" font-size="13">\n<rect width="100%" height="100%" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
