import { isIP } from 'node:net';
import { MillraceError } from '../../base/errors';
import { isNetworkCode, retrying, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';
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

interface ClientError {
  readonly message: string;
  readonly code?: string;
  /** The protocol's name for what a broker answered. */
  readonly apiId?: string;
  readonly canRetry?: boolean;
  readonly serverErrorMessage?: string | null;
  readonly errors?: readonly (ClientError | undefined)[];
  readonly cause?: ClientError;
}

/** The partition does not have the offset that was asked for. */
export class OutOfRange extends Fault {}

const HINTS: Readonly<Record<string, string>> = {
  SASL_AUTHENTICATION_FAILED: 'Check the sasl option.',
  TOPIC_AUTHORIZATION_FAILED: 'The user needs Describe on the topic, and Read or Write.',
  MESSAGE_TOO_LARGE: "Raise the topic's max.message.bytes, and set the maxMessageBytes option to match.",
  PLT_KFK_NETWORK: 'Check the brokers, and whether they need the tls or sasl option.',
  PLT_KFK_AUTHENTICATION: 'Check the sasl option.',
  PLT_KFK_UNSUPPORTED_API: 'Millrace needs Kafka 2.7 or later.',
  PLT_KFK_UNSUPPORTED_COMPRESSION: 'Zstandard takes Node 22.15 or later.',
};

/** Says what went wrong at `place`, and whether it may pass. */
export function toFault(thrown: unknown, place: string): unknown {
  if (thrown instanceof Fault || thrown instanceof MillraceError) return thrown;
  const all = flatten(thrown as ClientError);
  const answer = all.find(({ apiId }) => apiId !== undefined);
  const { message, serverErrorMessage } = answer ?? all.at(-1)!;
  const hint = [answer?.apiId, ...all.map(({ code }) => code).reverse()].map((key) => HINTS[key ?? '']).find(Boolean);
  if (answer) {
    const Kind = answer.apiId === 'OFFSET_OUT_OF_RANGE' ? OutOfRange : answer.canRetry ? TransientFault : Fault;
    return new Kind(`Kafka at ${place} says: ${serverErrorMessage || message} (${answer.apiId})`, { hint });
  }
  if (message.includes('Promise.withResolvers')) {
    return new Fault('This version of @platformatic/kafka needs Node 22.', {
      hint: 'Run: npm install @platformatic/kafka@1',
    });
  }
  if (/^Unknown topic/.test(message)) {
    return new Fault(`Kafka at ${place} says: ${message}`, { hint: 'Check the name, or create the topic first.' });
  }
  const mayPass = all.some(({ code }) => code === 'PLT_KFK_NETWORK' || isNetworkCode(code)) || /closed/.test(message);
  const isRefused = all.some(({ code }) => /AUTHENTICATION|CERT|^ERR_TLS/.test(code ?? ''));
  const Kind = mayPass && !isRefused ? TransientFault : Fault;
  return new Kind(`The connection to Kafka at ${place} failed: ${message}`, { hint });
}

/** An error, and then those inside it. */
function flatten(error: ClientError): ClientError[] {
  const inner = [...(error.errors ?? []), error.cause].filter((each): each is ClientError => Boolean(each?.message));
  return [error, ...inner.flatMap(flatten)];
}
