import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Relay } from './relay';

const HOST = '127.0.0.1';
const LIBS = join(process.env.KAFKA_HOME ?? '', 'libs');
const CONTROLLER = 0;
const JVM = [
  ...['-Xmx256m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData', '-cp', join(LIBS, '*')],
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
  '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
];

export const IS_INSTALLED = process.env.KAFKA_HOME !== undefined && existsSync(LIBS);
export const ABSENCE = 'Kafka is not installed. Name its folder in KAFKA_HOME: see "What is tested" in docs/kafka.md.';
/** `ann` may do anything, and `bob` only what `allow` has let him. */
export const PASSWORD = 'hunter22-of-tests';

type Bytes = string | Uint8Array | null;
type Settings = Record<string, string | number | boolean>;

export interface Message {
  key?: Bytes;
  value: Bytes;
  partition?: number;
  timestamp?: number;
  headers?: Record<string, Bytes>;
}

export interface Consumed {
  partition: number;
  offset: number;
  timestamp: number;
  key: string | null;
  value: string | null;
  /** The value. */
  bytes: Buffer | null;
  headers: Record<string, string | null>;
}

const javaTool = (name: string) => (process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', name) : name);
const run = (name: string, args: string[]) => promisify(execFile)(javaTool(name), args, { maxBuffer: 2 ** 24 });
const toWire = (bytes: Bytes = null) => (bytes === null ? null : Buffer.from(bytes).toString('latin1'));
const fromWire = (text: string | null) => (text === null ? null : Buffer.from(text, 'latin1'));
const textFromWire = (text: string | null) => fromWire(text)?.toString() ?? null;

/** Below the ports of outgoing connections, one of which could otherwise take that of a broker while it is down. */
async function freePort(): Promise<number> {
  const port = randomInt(10_000, 32_000);
  const server = createServer().listen(port, HOST);
  const isFree = await once(server, 'listening').catch(() => false);
  await new Promise((resolve) => server.close(resolve));
  return isFree ? port : freePort();
}

/** Waits for something that a cluster does in its own time. */
export async function eventually(holds: () => unknown): Promise<void> {
  while (!(await holds())) await sleep(100);
}

/**
 * Apache Kafka on loopback, with its Java clients as the other producer and consumer. The brokers are numbered from 1.
 * A lone broker is its own controller. Several share one that is apart, so that any of them can be killed.
 */
export class KafkaCluster {
  brokers = '';
  /** The same brokers behind TLS and SASL. */
  secureBrokers = '';
  /** Its `brokers` are the same again, on connections that a test can disturb. */
  readonly relay = new Relay();
  /** Their certificate. */
  ca = '';
  readonly ids: number[];
  readonly #overrides: Settings;
  readonly #nodes = new Map<number, ChildProcess>();
  readonly #asked = new Map<number, (answer: { result?: unknown; error?: string }) => void>();
  #folder = '';
  #peer: ChildProcess | undefined;
  #requests = 0;
  #topics = 0;

  constructor(size = 1, overrides: Settings = {}) {
    this.ids = Array.from({ length: size }, (_, at) => at + 1);
    this.#overrides = overrides;
  }

  async start(): Promise<void> {
    this.#folder = mkdtempSync(join(tmpdir(), 'millrace-kafka-'));
    process.once('exit', () => this.#killAll());
    const nodes = await this.#configure();
    this.#startPeer();
    await Promise.all([this.#makeCertificate(), this.#format(nodes)]);
    await Promise.all(nodes.map((id) => this.#launch(id)));
    await eventually(async () => (await this.ask('brokers')).length === this.ids.length);
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#nodes.keys()].map((id) => this.kill(id)));
    this.#killAll();
  }

  async kill(id: number): Promise<void> {
    const node = this.#nodes.get(id);
    this.#nodes.delete(id);
    if (node?.kill('SIGKILL')) await once(node, 'exit');
  }

  revive(id: number): Promise<void> {
    return this.#launch(id);
  }

  /** Where a broker keeps a partition. */
  folderOf(id: number, topic: string, partition: number): string {
    return join(this.#folder, `${id}`, `${topic}-${partition}`);
  }

  /** Has Peer.java do something. */
  ask(action: string, request: object = {}): Promise<any> {
    const id = this.#requests++;
    this.#peer!.stdin!.write(`${JSON.stringify({ id, action, ...request })}\n`);
    return new Promise((resolve, reject) => {
      this.#asked.set(id, ({ result, error }) => (error ? reject(new Error(`${action}: ${error}`)) : resolve(result)));
    });
  }

  /** `partitions` is their number, or the brokers of each. */
  async newTopic(partitions: number | number[][] = 1, config: Settings = {}, topic = `topic-${this.#topics++}`) {
    const { ids } = this;
    const rotated = (_: unknown, by: number) => ids.map((_, at) => ids[(at + by) % ids.length]);
    const replicas = Array.isArray(partitions) ? partitions : Array.from({ length: partitions }, rotated);
    await this.ask('create', { topic, replicas, config });
    await eventually(async () => (await this.ask('leaders', { topic }).catch(() => [])).length === replicas.length);
    return topic;
  }

  /** Returns the offsets. Calls with the same settings share a producer. */
  produce(topic: string, all: (string | Message)[], settings: Settings = {}): Promise<number[]> {
    const messages = all
      .map((each): Message => (typeof each === 'string' ? { value: each } : each))
      .map(({ key, value, headers = {}, ...rest }) => ({
        ...rest,
        key: toWire(key),
        value: toWire(value),
        headers: Object.entries(headers).map(([name, header]) => [name, toWire(header)]),
      }));
    return this.ask('produce', { topic, messages, settings });
  }

  /** In the order of partition and offset. */
  async consume(topic: string, isolation = 'read_committed'): Promise<Consumed[]> {
    const found: any[][] = await this.ask('consume', { topic, isolation });
    return found
      .map(([partition, offset, timestamp, key, value, headers]) => ({
        partition,
        offset,
        timestamp,
        key: textFromWire(key),
        value: textFromWire(value),
        bytes: fromWire(value),
        headers: Object.fromEntries(headers.map(([name, header]: string[]) => [name, textFromWire(header)])),
      }))
      .sort((a, b) => a.partition - b.partition || a.offset - b.offset);
  }

  /** Runs one of Kafka's own command-line tools, and returns what it printed. */
  async tool(name: string, ...args: string[]): Promise<string> {
    const main = `org.apache.kafka.tools.${name}`;
    return (await run('java', [...JVM, main, ...args, '--bootstrap-server', this.brokers])).stdout;
  }

  /** Returns the nodes, the controller first. */
  async #configure(): Promise<number[]> {
    const { ids } = this;
    const nodes = ids.length === 1 ? ids : [CONTROLLER, ...ids];
    const address = async () => `${HOST}:${await freePort()}`;
    const [quorum, plain, secure, inner] = await Promise.all([
      address(),
      Promise.all(ids.map(address)),
      Promise.all(ids.map(address)),
      Promise.all(ids.map(address)),
    ]);
    [this.brokers, this.secureBrokers] = [plain.join(), secure.join()];
    const relayed = await this.relay.start(inner);
    const login = (mechanism: string, module: string, options = '') => ({
      [`listener.name.secure.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
    });
    for (const id of nodes) {
      const [isBroker, isController] = [id !== CONTROLLER, id === nodes[0]];
      const listeners = (last: string[]) =>
        isBroker ? [`PLAINTEXT://${plain[id - 1]}`, `SECURE://${secure[id - 1]}`, `RELAYED://${last[id - 1]}`] : [];
      const settings = {
        'node.id': id,
        'process.roles': [isBroker && 'broker', isController && 'controller'].filter(Boolean).join(),
        listeners: [...listeners(inner), ...(isController ? [`CONTROLLER://${quorum}`] : [])].join(),
        ...(isBroker && { 'advertised.listeners': listeners(relayed).join() }),
        'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,RELAYED:PLAINTEXT,SECURE:SASL_SSL',
        'controller.listener.names': 'CONTROLLER',
        'controller.quorum.voters': `${nodes[0]}@${quorum}`,
        'log.dirs': join(this.#folder, `${id}`),
        'auto.create.topics.enable': false,
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'super.users': 'User:ANONYMOUS;User:ann',
        'ssl.keystore.type': 'PKCS12',
        'ssl.keystore.location': join(this.#folder, 'keys'),
        'ssl.keystore.password': PASSWORD,
        'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
        ...login('plain', 'plain.PlainLoginModule', `user_ann="${PASSWORD}" user_bob="${PASSWORD}"`),
        ...login('scram-sha-256', 'scram.ScramLoginModule'),
        ...login('scram-sha-512', 'scram.ScramLoginModule'),
        ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
        'offsets.topic.replication.factor': ids.length,
        'offsets.topic.num.partitions': ids.length,
        'transaction.state.log.replication.factor': ids.length,
        'transaction.state.log.num.partitions': ids.length,
        'transaction.state.log.min.isr': Math.min(2, ids.length),
        'min.insync.replicas': Math.min(2, ids.length),
        // Tests give records times of long ago.
        'log.retention.ms': -1,
        // The rest makes a broker small, and quick to notice things.
        'log.cleaner.dedupe.buffer.size': 2 ** 22,
        'log.cleaner.backoff.ms': 1000,
        'log.index.size.max.bytes': 2 ** 16,
        'broker.heartbeat.interval.ms': 1000,
        'broker.session.timeout.ms': 5000,
        'initial.broker.registration.timeout.ms': 240_000,
        'replica.fetch.backoff.ms': 300,
        'group.initial.rebalance.delay.ms': 0,
        'transaction.abort.timed.out.transaction.cleanup.interval.ms': 500,
        'num.network.threads': 1,
        'num.io.threads': 2,
        ...this.#overrides,
      };
      const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
      writeFileSync(join(this.#folder, `${id}.properties`), lines.join(''));
    }
    return nodes;
  }

  async #makeCertificate(): Promise<void> {
    const store = ['-J-XX:TieredStopAtLevel=1', '-keystore', join(this.#folder, 'keys'), '-storepass', PASSWORD];
    await run('keytool', ['-genkeypair', ...store, '-keyalg', 'EC', '-dname', 'CN=tests', '-ext', `SAN=IP:${HOST}`]);
    this.ca = (await run('keytool', ['-exportcert', '-rfc', ...store])).stdout;
  }

  async #format([controller, ...brokers]: number[]): Promise<void> {
    const id = `A${randomBytes(16).toString('base64url').slice(1)}`;
    const users = ['256', '512'].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=ann,password=${PASSWORD}]`,
    ]);
    const config = join(this.#folder, `${controller}.properties`);
    await run('java', [...JVM, 'kafka.tools.StorageTool', 'format', '-t', id, '-c', config, ...users]);
    // It is all that the tool would write for a broker.
    for (const node of brokers) {
      mkdirSync(join(this.#folder, `${node}`));
      writeFileSync(join(this.#folder, `${node}`, 'meta.properties'), `version=1\ncluster.id=${id}\nnode.id=${node}\n`);
    }
  }

  #launch(id: number): Promise<void> {
    const args = [...JVM, 'kafka.Kafka', join(this.#folder, `${id}.properties`)];
    const node = spawn(javaTool('java'), args, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.#nodes.set(id, node);
    let log = '';
    return new Promise((resolve, reject) => {
      node.on('error', reject).on('close', () => reject(new Error(`Kafka's node ${id} ended:\n${log}`)));
      node.stderr.on('data', (text) => (log = log.slice(-5000) + text).includes('Kafka Server started') && resolve());
    });
  }

  #startPeer(): void {
    const peer = (this.#peer = spawn(javaTool('java'), [...JVM, join(__dirname, 'Peer.java'), this.brokers]));
    let log = '';
    peer.stderr.on('data', (text) => (log = log.slice(-5000) + text));
    peer.stdin.on('error', () => this.#asked.forEach((settle) => settle({ error: `The peer ended:\n${log}` })));
    peer.on('close', () => peer.stdin.emit('error'));
    createInterface(peer.stdout).on('line', (line) => {
      const answer = JSON.parse(line);
      this.#asked.get(answer.id)?.(answer);
      this.#asked.delete(answer.id);
    });
  }

  #killAll(): void {
    this.#asked.clear();
    this.relay.stop();
    for (const child of [this.#peer, ...this.#nodes.values()]) child?.kill('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
