/** The `n`th whole number of a range, from 1 where the range has it. It starts over when the range runs out. */
export function nthInRange(n: number, min: bigint | undefined, max: bigint | undefined): bigint {
  const step = BigInt(n - 1);
  if (max === undefined) return (min !== undefined && min > 1n ? min : 1n) + step;
  if (min === undefined) return step < max ? 1n + step : max - step;
  const start = min <= 1n && max >= 1n ? 1n : min;
  return max < min ? min : min + ((start - min + step) % (max - min + 1n));
}

/** `nthInRange` for types that count in numbers: `toNumber` places the field's bounds on that scale. */
export function nthBetween(
  n: number,
  { min, max }: { readonly min?: unknown; readonly max?: unknown },
  toNumber: (bound: unknown) => number,
): number {
  const low = min === undefined ? undefined : BigInt(Math.ceil(toNumber(min)));
  const high = max === undefined ? undefined : BigInt(Math.floor(toNumber(max)));
  return Number(nthInRange(n, low, high));
}
