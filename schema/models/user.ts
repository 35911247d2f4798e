import { UserBase } from '../../generated/user.js';

export class User extends UserBase {
  override beforeSave(): void {
    this.email = this.email.toLowerCase();
  }
}
