import { AccountBase } from '../../generated/account.js';

export class Account extends AccountBase {
  /** What each hook does, by its name. A test fills it. */
  static hooks: Record<string, (account: Account) => unknown> = {};

  override async beforeValidate() {
    await Account.hooks['beforeValidate']?.(this);
  }

  override async validate() {
    this.check(this.login !== '', 'Login should not be empty', 'login');
    this.check(this.password.length > 7, 'Password should be at least 8 characters long', 'password');
    await Account.hooks['validate']?.(this);
  }

  override async beforeSave() {
    await Account.hooks['beforeSave']?.(this);
  }

  override async afterSave() {
    await Account.hooks['afterSave']?.(this);
  }

  override async afterCommit() {
    await Account.hooks['afterCommit']?.(this);
  }

  override async beforeDelete() {
    await Account.hooks['beforeDelete']?.(this);
  }

  override async afterDelete() {
    await Account.hooks['afterDelete']?.(this);
  }
}
