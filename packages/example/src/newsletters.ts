import { contains, optional } from 'storm-orm';
import type { App, WebRequest, WebResponse } from 'storm-web';
import { Newsletter } from '../../../generated/index.js';
import { textOf } from './forms.js';

const PAGE_SIZE = 5;

export function newsletterOf(request: WebRequest): Promise<Newsletter> {
  return Newsletter.findOrThrow(Number(request.params['id']));
}

/** A newsletter's page, with what the subscription form last held. */
export async function renderNewsletter(
  request: WebRequest,
  response: WebResponse,
  form: object = {},
): Promise<void> {
  const newsletter = await (await newsletterOf(request)).load('users');
  response.render('newsletters/show', {
    newsletter,
    csrf: request.getStage('csrf'),
    done: textOf(request, 'done'),
    ...form,
  });
}

export class Newsletters {
  static readonly routes = {
    'GET /': 'index',
    'GET /newsletters/new': 'form',
    'POST /newsletters': 'create',
    'GET /newsletters/{id:\\d{1,15}}': 'show',
  };

  readonly #app: App;

  constructor(app: App) {
    this.#app = app;
  }

  async index(request: WebRequest, response: WebResponse): Promise<void> {
    const q = textOf(request, 'q');
    const criteria = { title: optional(contains(q || undefined)) };
    const total = await Newsletter.countBy(criteria);
    const pages = Math.max(1, Math.ceil(total / PAGE_SIZE));
    const page = Math.min(pages, Math.max(1, Number.parseInt(textOf(request, 'page')) || 1));
    const items = [];
    for (const newsletter of await Newsletter.findAllBy({
      ...criteria,
      order: 'title',
      limitPage: [page, PAGE_SIZE],
    }))
      items.push({ newsletter, readers: await newsletter.numberOfUsers() });
    const link = (to: number): string | undefined =>
      to >= 1 && to <= pages
        ? this.#app.pathFor('Newsletters@index', {}, { q: q || undefined, page: to })
        : undefined;
    response.render('newsletters/index', {
      items,
      q,
      total,
      page,
      pages,
      previous: link(page - 1),
      next: link(page + 1),
    });
  }

  show(request: WebRequest, response: WebResponse): Promise<void> {
    return renderNewsletter(request, response);
  }

  form(request: WebRequest, response: WebResponse): void {
    response.render('newsletters/new', { csrf: request.getStage('csrf') });
  }

  async create(request: WebRequest, response: WebResponse): Promise<WebResponse> {
    const newsletter = new Newsletter({
      title: textOf(request, 'title'),
      content: textOf(request, 'content'),
    });
    const taken = await Newsletter.existsBy({ title: newsletter.title });
    if (!taken && (await newsletter.save()))
      return response.redirect(this.#app.pathFor('Newsletters@show', newsletter));
    const errors = taken ? { title: ['title is already taken'] } : newsletter.getErrorsByField();
    return response
      .setStatus(422)
      .render('newsletters/new', { newsletter, errors, csrf: request.getStage('csrf') });
  }
}
