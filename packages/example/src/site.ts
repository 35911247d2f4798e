import { fileURLToPath } from 'node:url';
import { createApp, type App } from 'storm-web';
import { addApi } from './api.js';
import { checkCsrf } from './csrf.js';
import { Newsletters } from './newsletters.js';
import { Subscriptions } from './subscriptions.js';

const isApi = (path: string): boolean => path.startsWith('/api/');

export function createSite(): App {
  const app = createApp({
    views: fileURLToPath(new URL('../views', import.meta.url)),
    methodOverride: true,
    onError(_error, request, response) {
      if (!isApi(request.path)) response.render('error', { status: response.getStatus() });
    },
  });
  app.before((request, response) => (isApi(request.path) ? undefined : checkCsrf(request, response)));
  app.controller('Newsletters', Newsletters).controller('Subscriptions', Subscriptions);
  app.group('/api', (api) => addApi(api));
  return app;
}
