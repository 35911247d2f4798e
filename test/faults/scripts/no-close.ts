import { connect } from 'storm-orm';
import { Wallet } from '../../generated/index.js';

await connect(process.argv[2]);
await Promise.all([Wallet.create({}), Wallet.create({})]);
void Wallet.create({});
