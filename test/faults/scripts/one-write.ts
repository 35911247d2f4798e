import { connect } from 'storm-orm';
import { Purse } from '../../generated/index.js';

const database = await connect(process.argv[2]);
await Purse.create({ pin: 'secret' });
await database.close();
