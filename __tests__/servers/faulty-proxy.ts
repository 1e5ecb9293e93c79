import { once } from 'node:events';
import { Agent, createServer, request, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Seen {
  readonly method: string;
  /** Decoded, with the query. */
  readonly url: string;
  readonly headers: IncomingMessage['headers'];
}

/** `drop` loses the request, and `lose-answer` its answer. `cutAfter` breaks the answer off after so many bytes. */
export type Trouble = 'drop' | 'lose-answer' | { cutAfter: number; cleanly?: true } | { status: number; body?: string };

/** Forwards HTTP to a port on loopback, and causes the trouble that `trouble` chooses for each request. */
export class FaultyProxy {
  origin = '';
  seen: Seen[] = [];
  troubled = 0;
  trouble: (request: Seen) => Trouble | false | undefined | Promise<Trouble | false | undefined> = () => undefined;
  readonly #agent = new Agent({ keepAlive: true });
  #server: Server | undefined;

  async start(port: number): Promise<void> {
    this.#server = createServer({ noDelay: true }, async (incoming, outgoing) => {
      const { method, url: path, headers } = incoming;
      const seen = { method: method!, url: decodeURIComponent(path!), headers };
      this.seen.push(seen);
      const trouble = (await this.trouble(seen)) || undefined;
      const hangUp = () => void incoming.socket.destroy();
      if (trouble && !(typeof trouble === 'object' && 'cutAfter' in trouble)) this.troubled++;
      if (trouble === 'drop') return hangUp();
      if (typeof trouble === 'object' && 'status' in trouble) {
        return void incoming.resume().on('end', () => outgoing.writeHead(trouble.status).end(trouble.body));
      }
      const upstream = request({ host: '127.0.0.1', port, method, path, headers, agent: this.#agent }, (answer) => {
        if (trouble === 'lose-answer') return void answer.resume().on('end', hangUp);
        outgoing.writeHead(answer.statusCode!, answer.headers);
        let left = trouble?.cutAfter ?? Infinity;
        if (!(Number(answer.headers['content-length']) > left)) return void answer.on('error', hangUp).pipe(outgoing);
        this.troubled++;
        const { socket } = incoming;
        // The pause lets the client read what was sent, which a reset would discard.
        const cut = () =>
          void (trouble!.cleanly ? socket.end() : setTimeout(() => socket.destroyed || socket.resetAndDestroy(), 30));
        answer
          .on('error', () => {})
          .on('data', (chunk) => {
            if (left > 0) outgoing.write(chunk.subarray(0, left), chunk.length >= left ? cut : undefined);
            left -= chunk.length;
          });
      });
      outgoing.on('close', () => outgoing.writableFinished || upstream.destroy());
      incoming.pipe(upstream.on('error', hangUp));
    }).listen(0, '127.0.0.1');
    await once(this.#server, 'listening');
    this.origin = `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  reset(): void {
    [this.seen, this.troubled, this.trouble] = [[], 0, () => undefined];
  }

  stop(): void {
    this.#server?.close().closeAllConnections();
    this.#agent.destroy();
  }
}
