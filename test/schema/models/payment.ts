import { PaymentBase } from '../../generated/payment.js';

export class Payment extends PaymentBase {
  /** What each hook does, by its name. A test fills it. */
  static hooks: Record<string, (payment: Payment) => unknown> = {};

  override async beforeSave() {
    await Payment.hooks['beforeSave']?.(this);
  }

  override async afterSave() {
    await Payment.hooks['afterSave']?.(this);
  }

  override async beforeDelete() {
    await Payment.hooks['beforeDelete']?.(this);
  }
}
