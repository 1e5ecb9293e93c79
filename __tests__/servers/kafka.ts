import { execFileSync, spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';

const PROGRAM = process.env.KCAT || 'kcat';
const HOST = '127.0.0.1';
export const REQUESTS = {
  produce: 0,
  fetch: 1,
  listOffsets: 2,
  metadata: 3,
  handshake: 17,
  apiVersions: 18,
  authenticate: 36,
};

/** What the relays of a secured cluster ask for. A shared key spares the tests a certificate. */
export const SASL = { mechanism: 'PLAIN', username: 'ann', password: 'hunter22-of-tests' } as const;
export const TLS = { ciphers: 'PSK+HIGH', maxVersion: 'TLSv1.2', checkServerIdentity: () => undefined } as const;
export const TLS_KEY = Buffer.alloc(16, 7);

/** `before` drops the connection instead of passing the request on, and `after` drops it instead of the answer. */
type Mishap = (kind: number, request: Buffer) => 'before' | 'after' | false | undefined;

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

function onFrames(socket: Socket, take: (frame: Buffer) => void): void {
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readInt32BE()) {
      const frame = rest.subarray(4, 4 + rest.readInt32BE());
      rest = rest.subarray(4 + frame.length);
      take(frame);
    }
  });
}

/** Version 0 of ApiVersions is a bare header. */
function asVersion0(request: Buffer): Buffer {
  const header = Buffer.from(request.subarray(0, 10 + request.readInt16BE(8)));
  header.writeInt16BE(0, 2);
  return header;
}

/** Version 3 of its answer has a short count, tags after each entry, and a throttle time. */
function asVersion3(answer: Buffer): Buffer {
  const entries = Array.from({ length: answer.readInt32BE(6) }, (_, at) => answer.subarray(10 + 6 * at, 16 + 6 * at));
  const tagged = entries.flatMap((entry) => [entry, Buffer.of(0)]);
  return Buffer.concat([answer.subarray(0, 6), Buffer.of(entries.length + 1), ...tagged, Buffer.alloc(5)]);
}

/** The mock has no SASL, so a relay answers for it. */
function saslAnswer(request: Buffer): Buffer {
  const id = request.subarray(4, 8);
  if (request.readInt16BE() === REQUESTS.handshake)
    return Buffer.concat([id, Buffer.from('\0\0\0\0\0\x01\0\x05PLAIN')]);
  const errorCode = request.includes(`\0${SASL.username}\0${SASL.password}`) ? 0 : 58;
  return Buffer.concat([id, Buffer.of(0, 0, errorCode, 0, 1), Buffer.alloc(9)]);
}

/**
 * librdkafka's mock cluster of three brokers, whose topics have four partitions. It is a stand-in, since neither
 * Debian nor conda-forge has Kafka. Millrace reaches each broker through a relay, because the mock lacks the version
 * of ApiVersions that every Kafka since 2.4 has. `kcat` goes around the relays.
 */
export class KafkaCluster {
  brokers = '';
  mishap: Mishap | undefined;
  readonly #relays = new Map<number, Server>();
  readonly #sockets = new Set<Socket>();
  #direct = '';
  #process: ChildProcess | undefined;
  #topics = 0;
  readonly #isSecured: boolean;

  constructor(isSecured: boolean) {
    this.#isSecured = isSecured;
  }

  get connections(): number {
    return this.#sockets.size;
  }

  kcat(flags: string[], input?: string | Buffer): string {
    return execFileSync(PROGRAM, ['-b', this.#direct, '-q', ...flags], { input, encoding: 'utf8', maxBuffer: 2 ** 26 });
  }

  newTopic(): string {
    const topic = `topic-${this.#topics++}`;
    this.kcat(['-L', '-t', topic, '-X', 'allow.auto.create.topics=true']);
    return topic;
  }

  /** Sends a message for each line. */
  produce(topic: string, lines: string | Buffer, ...flags: string[]): void {
    this.kcat(['-P', '-t', topic, ...flags], lines);
  }

  consume(topic: string): any[] {
    const printed = this.kcat(['-C', '-t', topic, '-e', '-J', '-X', 'fetch.wait.max.ms=10', '-X', 'check.crcs=true']);
    return printed
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }

  async start(): Promise<void> {
    // A producer that waits for its input keeps the mock alive, and connects to nothing else.
    const mock = (this.#process = spawn(PROGRAM, [
      '-b',
      `${HOST}:1`,
      '-X',
      'test.mock.num.brokers=3',
      '-P',
      '-t',
      'none',
    ]));
    let log = '';
    this.#direct = await new Promise((resolve, reject) => {
      mock.on('exit', () => reject(new Error(`kcat ended:\n${log}`)));
      mock.stderr.on('data', (text) => {
        const found = /replaced with (\S+)\s/.exec((log += text));
        if (found) resolve(found[1]);
      });
    });
    for (const port of this.#direct.split(',').map((broker) => Number(broker.split(':')[1]))) {
      const serve = (client: Socket) => this.#relay(client, port);
      const relay = this.#isSecured
        ? createTlsServer({ ...TLS, pskCallback: () => TLS_KEY }, serve)
        : createServer({ noDelay: true }, serve);
      relay.listen(0, HOST);
      await once(relay, 'listening');
      this.#relays.set(port, relay);
    }
    this.brokers = [...this.#relays.values()].map((relay) => `${HOST}:${(relay.address() as AddressInfo).port}`).join();
  }

  async stop(): Promise<void> {
    for (const relay of this.#relays.values()) relay.close();
    for (const socket of this.#sockets) socket.destroy();
    if (this.#process?.kill('SIGKILL')) await once(this.#process, 'exit');
  }

  #relay(client: Socket, port: number): void {
    const broker = connect({ port, host: HOST, noDelay: true });
    const close = () => [client, broker].forEach((socket) => (this.#sockets.delete(socket), socket.destroy()));
    for (const socket of [client, broker]) this.#sockets.add(socket.on('error', close).on('close', close));
    const send = (socket: Socket, frame: Buffer) => socket.write(Buffer.concat([int32(frame.length), frame]));
    const asked = new Map<number, number | 'doomed'>();
    let isWelcome = !this.#isSecured;
    onFrames(client, (request) => {
      const kind = request.readInt16BE();
      const when = this.mishap?.(kind, request);
      if (kind === REQUESTS.authenticate) isWelcome = saslAnswer(request).readInt16BE(5) === 0;
      if (kind === REQUESTS.authenticate || kind === REQUESTS.handshake) return send(client, saslAnswer(request));
      if (when === 'before' || !(isWelcome || kind === REQUESTS.apiVersions)) return close();
      asked.set(request.readInt32BE(4), when === 'after' ? 'doomed' : kind);
      send(broker, kind === REQUESTS.apiVersions ? asVersion0(request) : request);
    });
    onFrames(broker, (answer) => {
      const kind = asked.get(answer.readInt32BE());
      if (kind === 'doomed') return close();
      if (kind === REQUESTS.metadata) this.#advertiseRelays(answer);
      send(client, kind === REQUESTS.apiVersions ? asVersion3(answer) : answer);
    });
  }

  #advertiseRelays(metadata: Buffer): void {
    for (const [port, relay] of this.#relays) {
      const at = metadata.indexOf(Buffer.concat([Buffer.from(HOST), int32(port)]));
      if (at >= 0) metadata.writeInt32BE((relay.address() as AddressInfo).port, at + HOST.length);
    }
  }
}

/** Declares tests that need a cluster. Without kcat they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithKafka(name: string, declare: (cluster: KafkaCluster) => void, isSecured = false): void {
  const isInstalled = spawnSync(PROGRAM, ['-V'], { env: process.env }).status === 0;
  const cluster = new KafkaCluster(isSecured);
  const absence = 'kcat is not installed. Put one with librdkafka 2.13 or later on the PATH, or name it in KCAT.';
  if (!isInstalled && !process.env.MILLRACE_REQUIRE_SERVERS) {
    process.stderr.write(`Skipped "${name}": ${absence}\n`);
    return describe.skip(name, () => declare(cluster));
  }
  describe(name, () => {
    beforeAll(() => (isInstalled ? cluster.start() : Promise.reject(new Error(absence))));
    afterEach(() => void (cluster.mishap = undefined));
    afterAll(() => cluster.stop());
    declare(cluster);
  });
}
