import { isUtf8 } from 'node:buffer';

export function encodingMistake(bytes: Buffer): { line: number; message: string } | undefined {
  const marked = bytes.length >= 2 && [0xfffe, 0xfeff].includes(bytes.readUInt16BE(0));
  if (marked || bytes.subarray(0, 4).includes(0))
    return { line: 1, message: 'this file is UTF-16 or UTF-32. Save it as UTF-8.' };
  if (isUtf8(bytes)) return undefined;
  const line =
    bytes
      .toString('latin1')
      .split('\n')
      .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  return {
    line,
    message: 'this line is not UTF-8, so its accents would be misread. Save the file as UTF-8.',
  };
}
