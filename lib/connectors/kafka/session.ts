import { isIP } from 'node:net';
import { TransientFault } from '../../base/retry';
import { Unsupported } from './faults';
import type { Connection, ConnectionPool, Library, Reader, Writer } from './library';
import type { Broker, KafkaOptions } from './options';

export interface Topic {
  readonly name: string;
  /** Differs once a topic has been made anew. Empty before Kafka 2.8. */
  readonly id: string;
  readonly partitions: readonly Leadership[];
}

export interface Leadership {
  /** Absent while the partition has none. */
  readonly leader: Broker | undefined;
  /** Rises with each change of leader. */
  readonly epoch: number;
}

/** The newest version of each request that we send. The client's older ones take the same arguments. */
const NEWEST = {
  AddOffsetsToTxn: 3,
  AddPartitionsToTxn: 3,
  DescribeConfigs: 4,
  EndTxn: 3,
  FindCoordinator: 4,
  InitProducerId: 4,
  ListOffsets: 7,
  Metadata: 12,
  OffsetCommit: 8,
  OffsetFetch: 8,
  TxnOffsetCommit: 3,
} as const;

type Name = keyof typeof NEWEST;
type Module<N extends Name> = Library[`${Uncapitalize<N>}V${(typeof NEWEST)[N]}` & keyof Library];
type Arguments<N extends Name> = Module<N> extends { createRequest(...args: infer List): unknown } ? List : never;
type Answer<N extends Name> = Module<N> extends { parseResponse(...args: never): infer Parsed } ? Parsed : never;

/** A request that we write ourselves. */
export interface OwnRequest<Parsed> {
  readonly key: number;
  readonly version: number;
  readonly hasTaggedFields: boolean;
  readonly body: Writer;
  readonly parse: (correlationId: number, key: number, version: number, reader: Reader) => Parsed;
}

/** The first broker that answered, and the requests that it takes. */
interface Contact {
  readonly broker: Broker;
  readonly apis: readonly { readonly name: string; readonly minVersion: number; readonly maxVersion: number }[];
}

const CONNECT_MS = 10_000;
const COORDINATORS = ['group', 'transaction'] as const;

/** One set of connections to the brokers, and what they have said. */
export class Session {
  readonly library: Library;
  /** As the cluster last listed them. */
  brokers: readonly Broker[] = [];
  readonly #pool: ConnectionPool;
  readonly #seeds: Broker[];
  readonly #topics = new Map<string, Topic>();
  readonly #coordinators = new Map<string, Broker>();
  #contact: Promise<Contact> | undefined;

  constructor(library: Library, seeds: Broker[], { tls, sasl }: KafkaOptions) {
    const secure = tls === true ? {} : tls;
    // Hosted clusters route by the server name, which cannot be an address.
    const sendsName = !seeds.some(({ host }) => isIP(host));
    this.library = library;
    this.#seeds = seeds;
    this.#pool = new library.ConnectionPool('millrace', {
      connectTimeout: CONNECT_MS,
      ...(secure && { tls: secure, tlsServerName: secure.servername ?? sendsName }),
      ...(sasl && { sasl: sasl.mechanism === 'OAUTHBEARER' ? { ...sasl, authBytesValidator: checkToken } : sasl }),
    });
    this.#pool.on('connecting', ({ connection }) => {
      // The pool listens for only the first error, and a second would end the process.
      connection.on('error', () => {});
      // The client mixes this with other requests. Without it, the broker hangs up when a login expires, and we retry.
      connection.reauthenticate = (): void => {};
    });
  }

  /** The newest version of a request that the brokers take, from `oldest` to `newest`. */
  async version(name: string, oldest: number, newest: number): Promise<number> {
    const known = (await this.#meet()).apis.find((api) => api.name === name);
    const version = Math.min(newest, known?.maxVersion ?? -1);
    if (version >= Math.max(oldest, known?.minVersion ?? 0)) return version;
    throw unsupported(name);
  }

  /** Sends a request to a broker, or to any. */
  async ask<N extends Name>(broker: Broker | 'any', name: N, ...args: Arguments<N>): Promise<Answer<N>> {
    type Api = { api: { async(connection: Connection, ...args: unknown[]): Promise<Answer<N>> } };
    const version = await this.version(name, 0, NEWEST[name]);
    const found = Reflect.get(this.library, `${name[0].toLowerCase()}${name.slice(1)}V${version}`) as Api | undefined;
    if (!found) throw unsupported(name);
    return found.api.async(await this.#pool.get(broker === 'any' ? (await this.#meet()).broker : broker), ...args);
  }

  async send<Parsed>(broker: Broker, request: OwnRequest<Parsed>): Promise<Parsed> {
    const { key, version, hasTaggedFields, body, parse } = request;
    const api = this.library.createAPI(key, version, () => body, parse, hasTaggedFields, hasTaggedFields);
    return (await api.async(await this.#pool.get(broker))) as Parsed;
  }

  /** As this session last saw it. */
  async topic(name: string): Promise<Topic> {
    return this.#topics.get(name) ?? this.refresh(name);
  }

  async refresh(name: string, broker: Broker | 'any' = 'any'): Promise<Topic> {
    const { brokers, topics } = await this.ask(broker, 'Metadata', [name], false, false).catch((error: unknown) => {
      // The client throws for a partition with no leader too.
      const { response } = error as { response?: Answer<'Metadata'> };
      if (response?.topics?.[0]?.errorCode === 0) return response;
      throw error;
    });
    const partitions = topics[0].partitions
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map(({ leaderId, leaderEpoch }) => ({
        leader: brokers.find(({ nodeId }) => nodeId === leaderId),
        epoch: leaderEpoch,
      }));
    const topic = { name, id: topics[0].topicId ?? '', partitions };
    this.brokers = brokers;
    this.#topics.set(name, topic);
    return topic;
  }

  /** For a step that cannot be undone, since one broker's view may be old. */
  async agreedTopic(name: string): Promise<Topic> {
    await this.refresh(name);
    const views = await Promise.all(this.brokers.map((broker) => this.refresh(name, broker)));
    const versions = new Set(views.map(({ id, partitions }) => [id, ...partitions.map(({ epoch }) => epoch)].join()));
    if (versions.size === 1) return views[0];
    throw new TransientFault(`The brokers do not agree on the topic ${name} and its leaders.`);
  }

  async coordinator(kind: (typeof COORDINATORS)[number], id: string): Promise<Broker> {
    const key = `${kind} ${id}`;
    if (!this.#coordinators.has(key)) {
      const { coordinators } = await this.ask('any', 'FindCoordinator', COORDINATORS.indexOf(kind), [id]);
      this.#coordinators.set(key, coordinators[0]);
    }
    return this.#coordinators.get(key)!;
  }

  async close(): Promise<void> {
    await this.#pool.close().catch(() => undefined);
  }

  #meet(): Promise<Contact> {
    return (this.#contact ??= this.#pool.getFirstAvailable(this.#seeds).then(async (connection) => {
      const { apiKeys } = (await this.library.apiVersionsV3.api.async(connection, 'millrace', '1'))!;
      return { broker: { host: connection.host!, port: connection.port! }, apis: apiKeys };
    }));
  }
}

/** A broker refuses a token by answering with a status, which the client takes for success. */
function checkToken(answer: Buffer, done: (error: Error | null, answer: Buffer) => void): void {
  const refusal = { apiId: 'SASL_AUTHENTICATION_FAILED' };
  done(answer.length > 0 ? Object.assign(new Error(`The token got ${answer.toString()}`), refusal) : null, answer);
}

export function leaderOf({ name, partitions }: Topic, partition: number): Broker {
  const leader = partitions[partition]?.leader;
  if (leader) return leader;
  throw new TransientFault(`The partition ${name}/${partition} has no leader.`);
}

function unsupported(name: string): Unsupported {
  return new Unsupported(`The brokers and the client share no version of the request ${name}.`, {
    hint: 'Millrace needs Kafka 2.7 or later, and 3.0 for transactions and the group option.',
  });
}
