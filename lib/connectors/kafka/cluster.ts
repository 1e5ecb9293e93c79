import { isIP } from 'node:net';
import { retrying, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';
import { toFault } from './faults';
import { type Base, type Connection, type Library, loadLibrary } from './library';
import { type KafkaOptions, parseBrokers } from './options';

export interface Topic {
  readonly name: string;
  /** Differs once a topic has been made anew. Empty before Kafka 2.8. */
  readonly id: string;
  /** The leader of each partition. */
  readonly leaders: readonly number[];
}

/** The versions of a request take the same arguments, so one stands for all. */
interface Requests {
  Fetch: Library['fetchV16']['api'];
  ListOffsets: Library['listOffsetsV7']['api'];
  Produce: Library['produceV10']['api'];
}

const USUAL_ATTEMPTS = 10;
const CONNECT_MS = 10_000;

/** One set of connections to the brokers. */
export class Session {
  readonly library: Library;
  readonly #client: Base;
  #versions: Promise<{ name: string; minVersion: number; maxVersion: number }[]> | undefined;

  constructor(library: Library, brokers: string | readonly string[], { tls, sasl }: KafkaOptions) {
    const bootstrapBrokers = parseBrokers(brokers);
    const secure = tls === true ? {} : tls;
    // Hosted clusters route by the server name, which cannot be an address.
    const sendsName = !bootstrapBrokers.some(({ host }) => isIP(host));
    this.library = library;
    this.#client = new library.Base({
      clientId: 'millrace',
      bootstrapBrokers,
      retries: 0,
      connectTimeout: CONNECT_MS,
      ...(secure && { tls: secure, tlsServerName: secure.servername ?? sendsName }),
      ...(sasl && { sasl }),
    });
  }

  /** As of a few seconds ago at most. */
  async topic(name: string): Promise<Topic> {
    const found = (await this.#client.metadata({ topics: [name] })).topics.get(name);
    if (!found) throw new Fault(`${name} is one of Kafka's internal topics.`);
    return { name, id: found.id ?? '', leaders: found.partitions.map(({ leader }) => leader) };
  }

  async connectionTo(leader: number | undefined): Promise<Connection> {
    const connection = (await this.#client.connectToBrokers([leader ?? -1])).get(leader ?? -1);
    if (connection) return connection;
    throw new TransientFault('A partition has no leader.');
  }

  /** The newest version of a request that both the brokers and the client know. */
  async request<Name extends keyof Requests>(name: Name): Promise<Requests[Name]> {
    const known = (await (this.#versions ??= this.#client.listApis())).find((api) => api.name === name);
    const modules = this.library as unknown as Record<string, { api: Requests[Name] } | undefined>;
    for (let version = known?.maxVersion ?? -1; version >= (known?.minVersion ?? 0); version--) {
      const found = modules[`${name[0].toLowerCase()}${name.slice(1)}V${version}`];
      if (found) return found.api;
    }
    throw new Fault(`The brokers and the client share no version of the request ${name}.`, {
      hint: 'Millrace needs Kafka 2.7 or later.',
    });
  }

  async close(): Promise<void> {
    await this.#client.close().catch(() => undefined);
  }
}

/** A session that is opened on first use, and replaced after any failure. */
export class Cluster {
  readonly place: string;
  readonly #brokers: string | readonly string[];
  readonly #options: KafkaOptions;
  #session: Session | undefined;

  constructor(brokers: string | readonly string[], options: KafkaOptions) {
    this.#brokers = brokers;
    this.#options = options;
    this.place = [brokers].flat().join(',');
  }

  /** Repeats `work` on a new session while its failures may pass, so it must be safe to repeat. */
  run<Result>(signal: AbortSignal, work: (session: Session) => Promise<Result>): Promise<Result> {
    return retrying({ attempts: this.#options.attempts ?? USUAL_ATTEMPTS, signal }, async () => {
      const library = await loadLibrary();
      const session = (this.#session ??= new Session(library, this.#brokers, this.#options));
      try {
        return await work(session);
      } catch (error) {
        if (this.#session === session) void this.close();
        throw toFault(error, this.place);
      }
    });
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}
