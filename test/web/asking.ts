/** A response in one line: its status, and its body if it succeeded. */
export async function ask(app, line, init = {}) {
  const [method, path] = line.startsWith('/') ? ['GET', line] : line.split(' ');
  const response = await app.request(path, { method, ...init });
  return response.ok ? `${response.status} ${await response.text()}`.trim() : String(response.status);
}

export const json = (value) => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: typeof value === 'string' ? value : JSON.stringify(value),
});

export const form = (fields) => ({ method: 'POST', body: new URLSearchParams(fields) });
