import { connect } from 'storm-orm';
import { Folder, Sheet, Sticker } from '../../generated/index.js';

// Saves graphs until it is killed, and prints the id of each that it has saved.
await connect(process.argv[2]);
for (;;) {
  const sheets = Array.from({ length: 30 }, () => new Sheet());
  const { id } = await Folder.create({ sheets, stickers: [new Sticker()] });
  await new Promise((resolve) => process.stdout.write(`${id}\n`, resolve));
}
