/** Whether a declared type has the clause that makes its column generated. */
export function isGenerated(sqlType = ''): boolean {
  return /\bas\s*\(/i.test(sqlType);
}

/** A type without the clause that makes its column generated. */
export function bareType(sqlType: string): string {
  return sqlType.replace(/\s*\b(?:generated\s+always\s+)?as\s*\(.*/is, '').trim();
}

/** The numbers in a type's brackets. */
export function sizesOf(sqlType: string): number[] {
  return /\((\s*\d+\s*(?:,\s*\d+\s*)?)\)/.exec(sqlType)?.[1]!.split(',').map(Number) ?? [];
}
