import { has } from 'storm-orm';
import type { App, WebRequest, WebResponse } from 'storm-web';
import { Subscription, User } from '../../../generated/index.js';
import { textOf } from './forms.js';
import { newsletterOf, renderNewsletter } from './newsletters.js';

/** The site sends no mail, so it takes an address on trust. A real one would have its owner confirm both actions. */
export class Subscriptions {
  static readonly routes = {
    'POST /newsletters/{id:\\d{1,15}}/subscription': 'create',
    'DELETE /newsletters/{id:\\d{1,15}}/subscription': 'delete',
  };

  readonly #app: App;

  constructor(app: App) {
    this.#app = app;
  }

  async create(request: WebRequest, response: WebResponse): Promise<unknown> {
    const newsletter = await newsletterOf(request);
    const email = textOf(request, 'email').toLowerCase();
    const user = (await User.findFirstBy({ email })) ?? new User({ email, name: textOf(request, 'name') });
    if (await user.addNewsletter(newsletter).save())
      return response.redirect(this.#app.pathFor('Newsletters@show', newsletter, { done: 'subscribed' }));
    user.removeNewsletter(newsletter);
    return renderNewsletter(request, response.setStatus(422), { user, errors: user.getErrorsByField() });
  }

  async delete(request: WebRequest, response: WebResponse): Promise<void> {
    const newsletter = await newsletterOf(request);
    await Subscription.deleteBy({ newsletter, user: has({ email: textOf(request, 'email').toLowerCase() }) });
    response.redirect(this.#app.pathFor('Newsletters@show', newsletter, { done: 'unsubscribed' }));
  }
}
