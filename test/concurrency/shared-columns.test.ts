import { expect } from 'chai';
import { scope } from 'storm-orm';
import { BankCard, BankContract, BankTariff } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';

const GOLD = { org: 'acme', code: 'gold' };
const onPlan = (edit) => async (contract) => edit(await BankTariff.find(GOLD), contract);

onEveryEngine('Clearing a belongsTo', () => {
  beforeEach(async () => {
    await BankTariff.insertAll([GOLD, { org: 'acme', code: 'north' }]);
    await BankContract.insertAll([{ org: 'acme', planCode: 'gold', zoneCode: 'north' }]);
  });

  for (const [how, clear] of [
    ['its setter', (contract) => contract.setPlan(null).saveOrThrow()],
    ['updateAttributes', (contract) => contract.updateAttributes({ plan: null }).saveOrThrow()],
    ["the owner's remove", onPlan((plan, contract) => plan.removeContract(contract).saveOrThrow())],
    ["the owner's set", onPlan((plan) => plan.setContracts([]).saveOrThrow())],
    ["the owner's delete", onPlan((plan) => plan.delete())],
    ['deleteBy on the owner', () => BankTariff.deleteBy(GOLD)],
    ['updateBy', () => BankContract.updateBy({ id: 1 }, { plan: null })],
    ['upsert', () => BankContract.upsert({ id: 1, plan: null })],
  ]) {
    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', (work) => work()],
    ]) {
      it(`by ${how} keeps the column that another one shares, ${where}`, async () => {
        await around(async () => {
          await clear(await BankContract.find(1, { include: { plan: true, zone: true } }));
          const contract = await BankContract.find(1);
          expect([await contract.getPlan(), (await contract.getZone())?.code]).to.eql([null, 'north']);
        });
        expect(await BankContract.find(1)).to.include({ org: 'acme', planCode: null, zoneCode: 'north' });
      });
    }
  }

  it('changes only its own column before the save', async () => {
    expect((await BankContract.find(1)).setZone(null).getChanges()).to.eql({
      zoneCode: { from: 'north', to: null },
    });
  });

  it('keeps the other parent of a new model', async () => {
    const { id } = await BankContract.create({ zone: await BankTariff.find(GOLD), plan: null });
    expect(await BankContract.find(id)).to.include({ org: 'acme', planCode: null, zoneCode: 'gold' });
  });

  it('leaves no parent when the other is cleared too', async () => {
    await (await BankContract.find(1)).setPlan(null).setZone(null).saveOrThrow();
    expect(await BankContract.find(1)).to.include({ planCode: null, zoneCode: null });
  });

  it('nulls every column of a key that shares none', () => {
    const card = new BankCard({ payerType: 'BankAccount', payerId: 1 });
    expect(card.setPayer(null)).to.include({ payerType: null, payerId: null });
  });
});
