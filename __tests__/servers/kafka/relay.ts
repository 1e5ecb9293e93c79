import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';

export const REQUESTS = {
  produce: 0,
  fetch: 1,
  listOffsets: 2,
  metadata: 3,
  offsetCommit: 8,
  offsetFetch: 9,
  findCoordinator: 10,
  initProducerId: 22,
  addPartitionsToTxn: 24,
  addOffsetsToTxn: 25,
  endTxn: 26,
  txnOffsetCommit: 28,
};

/**
 * `lose` drops the connection instead of passing the request on. A function is given the answer, which it may change, or
 * lose in the same way. A mishap may also change the request, or wait.
 */
type Outcome = 'lose' | ((answer: Buffer) => 'lose' | void) | false | undefined | void;
type Mishap = (kind: number, request: Buffer) => Outcome | Promise<Outcome>;

/** Gives each frame, with its length before it, once the one before has been dealt with. */
function onFrames(socket: Socket, take: (frame: Buffer) => unknown): void {
  let rest = Buffer.alloc(0);
  let turn: Promise<unknown> = Promise.resolve();
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE()) {
      const frame = rest.subarray(0, 4 + rest.readUInt32BE());
      rest = rest.subarray(frame.length);
      turn = turn.then(() => take(frame));
    }
  });
}

/** Stands between clients and real brokers on loopback, to make things go wrong at an exact point. */
export class Relay {
  brokers = '';
  mishap: Mishap | undefined;
  readonly #servers: Server[] = [];
  readonly #sockets = new Set<Socket>();

  get connections(): number {
    return this.#sockets.size;
  }

  /** Returns an address for each broker. */
  async start(brokers: string[]): Promise<string[]> {
    const addresses: string[] = [];
    for (const [host, port] of brokers.map((broker) => broker.split(':'))) {
      const server = createServer({ noDelay: true }, (client) => this.#join(client, host, Number(port)));
      this.#servers.push(server.listen(0, host));
      await once(server, 'listening');
      addresses.push(`${host}:${(server.address() as AddressInfo).port}`);
    }
    this.brokers = addresses.join();
    return addresses;
  }

  stop(): void {
    for (const server of this.#servers.splice(0)) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #join(client: Socket, host: string, port: number): void {
    const broker = connect({ port, host, noDelay: true });
    const close = () => [client, broker].forEach((socket) => (this.#sockets.delete(socket), socket.destroy()));
    for (const socket of [client, broker]) this.#sockets.add(socket.on('error', close).on('close', close));
    // A broker answers in order.
    const outcomes: Outcome[] = [];
    onFrames(client, async (request) => {
      const outcome = await this.mishap?.(request.readInt16BE(4), request);
      if (outcome === 'lose') return close();
      outcomes.push(outcome);
      broker.write(request);
    });
    onFrames(broker, (answer) => {
      const outcome = outcomes.shift();
      return typeof outcome === 'function' && outcome(answer) === 'lose' ? close() : client.write(answer);
    });
  }
}
