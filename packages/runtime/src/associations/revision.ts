let revision = 0;

/** Rises with every change that may alter what an association's property returns. */
export function currentRevision(): number {
  return revision;
}

export function invalidateViews(): void {
  revision++;
}
