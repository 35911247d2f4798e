import { byLengthThenBytes, withSortedKeys } from '../fields/json.js';

const EXACT_INTEGER = 2n ** 53n - 1n;
const MOST_DIGITS = 17;
const SMALLEST_POWER = -308;

function scaled(digits: number, power: number): number {
  if (power < SMALLEST_POWER) return scaled(digits, SMALLEST_POWER) / Number(`1e${SMALLEST_POWER - power}`);
  return power < 0 ? digits / Number(`1e${-power}`) : digits * Number(`1e${power}`);
}

/**
 * The number that MySQL makes of one in JSON text. It gathers the digits in a double and then scales that by a power of
 * ten. Each step rounds, so the last digit may change.
 */
function asParsed(text: string): number {
  const [, minus, whole = '', fraction = '', exponent] = /^(-)?(\d+)(?:\.(\d+))?(?:e(.+))?$/.exec(text) ?? [];
  const largest = minus ? 2n ** 63n : 2n ** 64n - 1n;
  if (!fraction && !exponent && BigInt(whole) <= largest) return Number(text);

  const pending = [...whole, ...fraction].map(Number);
  let [taken, counted, integer] = [0, -1, 0n];
  const next = (): bigint => integer * 10n + BigInt(pending[taken] ?? 0);
  while (taken < pending.length && (taken < whole.length ? next() <= largest : integer <= EXACT_INTEGER)) {
    integer = next();
    if (++taken <= whole.length || integer > 0n) counted++;
  }
  let digits = Number(integer);
  while (taken < pending.length && (taken < whole.length || counted < MOST_DIGITS)) {
    digits = digits * 10 + (pending[taken] ?? 0);
    if (++taken > whole.length) counted++;
  }
  return (minus ? -1 : 1) * scaled(digits, Number(exponent ?? 0) - (taken - whole.length));
}

/** JSON as MySQL gives it back. MariaDB keeps the text as it is. */
export function asMysqlKeepsIt(json: string): string {
  const parsed = json.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/g, (token) =>
    token.startsWith('"') ? token : String(asParsed(token)),
  );
  return withSortedKeys(parsed, byLengthThenBytes);
}
