import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { UsageError } from '../../base/errors';
import { pageHtml, type PageData } from './html';

const LOOPBACK = '127.0.0.1';
/** Any other name may be a site that has pointed itself at this machine. Any port will do, for the sake of tunnels. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;
const PUSH_EVERY_MS = 1000;
const LAST_PUSH_MS = 500;
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
};

/** Serves the page, and pushes its data as server-sent events. It never keeps the process alive. */
export class LiveServer {
  readonly #server = createServer((request, response) => this.#answer(request, response));
  readonly #listeners = new Set<ServerResponse>();
  readonly #data: () => PageData;
  #timer: NodeJS.Timeout | undefined;

  static async listen(port: number, data: () => PageData): Promise<LiveServer> {
    const live = new LiveServer(data);
    live.#server.on('connection', (socket) => socket.unref());
    try {
      await once(live.#server.listen(port, LOOPBACK), 'listening');
    } catch (error) {
      const advice = 'Give --ui-port another port, or use --ui, which finds a free one.';
      throw new UsageError(`The live page cannot have port ${port}: ${(error as Error).message}\n${advice}`);
    }
    live.#server.unref();
    live.#timer = setInterval(() => live.#push(), PUSH_EVERY_MS).unref();
    return live;
  }

  private constructor(data: () => PageData) {
    this.#data = data;
  }

  get address(): string {
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}/`;
  }

  /** Leaves each open page with the final figures. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    const last = eventOf({ ...this.#data(), live: false });
    const sent = [...this.#listeners].map((response) => new Promise<void>((done) => response.end(last, done)));
    await Promise.race([Promise.all(sent), delay(LAST_PUSH_MS)]);
    this.#server.close().closeAllConnections();
  }

  #answer({ headers, method, url = '' }: IncomingMessage, response: ServerResponse): void {
    const head = (status: number, type: string): ServerResponse =>
      response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` });
    const [path] = url.split('?');
    if (!OWN_HOST.test(headers.host ?? '')) head(403, 'text/plain').end(`Open ${this.address} instead.\n`);
    else if (method !== 'GET') head(405, 'text/plain').end('This page can only be read.\n');
    else if (path === '/') head(200, 'text/html').end(pageHtml(this.#data()));
    else if (path !== '/events') head(404, 'text/plain').end('There is no such page.\n');
    else {
      this.#listeners.add(response.on('close', () => this.#listeners.delete(response)));
      head(200, 'text/event-stream').write(eventOf(this.#data()));
    }
  }

  /** A page that has stopped reading misses updates, rather than have them pile up here. */
  #push(): void {
    const ready = [...this.#listeners].filter((response) => !response.writableNeedDrain);
    const event = ready.length > 0 ? eventOf(this.#data()) : '';
    ready.forEach((response) => response.write(event));
  }
}

function eventOf(data: PageData): string {
  return `data: ${JSON.stringify(data)}\n\n`;
}
