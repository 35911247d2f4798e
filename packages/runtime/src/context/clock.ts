let ticks = 0;

/** Orders reads and writes within the process: each call returns a later moment. */
export function tick(): number {
  return ++ticks;
}

/** When Storm last wrote to one table of one database. */
export class TableHistory {
  /** What was loaded ahead before this moment is dropped. */
  writtenAt = 0;
  /** Models read before this moment may no longer match their rows, and the identity map reads them again. */
  staleAt = 0;

  /** A `blind` write is one that went past the models, such as `updateBy`, or a rollback. */
  record(blind: boolean): void {
    this.writtenAt = tick();
    if (blind) this.staleAt = this.writtenAt;
  }
}
