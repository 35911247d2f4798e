import { NewsletterBase } from '../../generated/newsletter.js';

export class Newsletter extends NewsletterBase {
  override validate(): void {
    this.check(
      this.status === 'draft' || this.content.trim() !== '',
      'An empty newsletter cannot be sent',
      'content',
    );
  }

  send(): Promise<boolean> {
    return this.setStatus('sent').setSentAt(new Date()).save();
  }
}
