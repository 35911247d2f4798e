/** Hand-written SQL answers a 64-bit integer as a number where that is exact, and as a bigint beyond. */
export function narrowed(value: bigint | string): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : BigInt(value);
}
