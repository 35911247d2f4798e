import { randomBytes, randomInt } from 'node:crypto';

/** The counter has 12 bits. It starts in the lower half, so that at least 2,048 fit in a millisecond. */
const COUNTS = 4096;

let [lastTime, counter] = [0, 0];

/** A UUID of version 7 (RFC 9562). Each sorts after the one before, even when the clock stands still or goes back. */
export function uuidV7(): string {
  const now = Date.now();
  if (now > lastTime || ++counter === COUNTS)
    [lastTime, counter] = [Math.max(now, lastTime + 1), randomInt(COUNTS / 2)];
  const bytes = randomBytes(16);
  bytes.writeUIntBE(lastTime, 0, 6);
  bytes.writeUInt16BE(0x7000 | counter, 6);
  bytes.writeUInt8(0x80 | (bytes.readUInt8(8) & 0x3f), 8);
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
