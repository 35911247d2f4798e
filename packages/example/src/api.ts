import { HttpError, type Routes } from 'storm-web';
import { Newsletter } from '../../../generated/index.js';
import { textOf } from './forms.js';

export function addApi(api: Routes): void {
  api.get('/newsletters', (request) =>
    Newsletter.paginate(
      { order: 'title' },
      { size: Math.min(100, Number(textOf(request, 'size') || 25)), after: textOf(request, 'after') || null },
    ),
  );
  api.get('/newsletters/{id:\\d{1,15}}', (request) => Newsletter.findOrThrow(Number(request.params.id)));
  api.post('/newsletters', (request, response) => {
    // Another site's form cannot send JSON, so this needs no CSRF token.
    if (!request.getHeader('content-type')?.startsWith('application/json'))
      throw new HttpError(415, 'Send application/json.');
    response.setStatus(201);
    return Newsletter.create(Newsletter.schemas.create.parse(request.body));
  });
}
