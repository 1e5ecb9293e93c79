import { Fault } from '../../base/fault';
import { retrying, TransientFault, withTries } from '../../base/retry';
import { answerOf, toFault } from './faults';
import { loadLibrary } from './library';
import { type Broker, type KafkaOptions, parseBrokers } from './options';
import { Session } from './session';

const USUAL_ATTEMPTS = 10;
/** A topic that has just been made takes a moment to reach every broker. */
const ATTEMPTS_FOR_NEW_TOPIC = 4;

/** A session that is opened on first use, and replaced after any failure. */
export class Cluster {
  readonly #brokers: string | readonly string[];
  readonly #options: KafkaOptions;
  /** They stand in for those that the user named, if those are down. */
  #discovered: readonly Broker[] = [];
  #session: Session | undefined;
  #sessions = 0;

  constructor(brokers: string | readonly string[], options: KafkaOptions) {
    this.#brokers = brokers;
    this.#options = options;
  }

  /**
   * Repeats `work` on a new session while its failures may pass, so it must be safe to repeat. `about` is for errors,
   * such as `the topic orders`. `when` can give up sooner.
   */
  run<Result>(
    about: string,
    signal: AbortSignal,
    work: (session: Session) => Promise<Result>,
    when: (fault: TransientFault, attempt: number) => boolean = (): boolean => true,
  ): Promise<Result> {
    const { attempts = USUAL_ATTEMPTS, sasl } = this.#options;
    const username = sasl && 'username' in sasl ? sasl.username : undefined;
    let attempt = 0;
    const mayPass = (error: unknown): boolean => error instanceof TransientFault && when(error, attempt);
    return retrying({ attempts, signal, when: mayPass, giveUp }, async (number) => {
      attempt = number;
      const library = await loadLibrary();
      const session = (this.#session ??= new Session(library, this.#seeds(), this.#options));
      try {
        return await work(session);
      } catch (error) {
        if (this.#session === session) void this.close();
        throw toFault(error, { brokers: [this.#brokers].flat().join(','), username, about });
      }
    });
  }

  /** Fails soon for a topic that is not there. Once a job has seen it, a broker that denies it gets every attempt. */
  async checkTopic(name: string, signal: AbortSignal): Promise<void> {
    const when = (fault: TransientFault, attempt: number): boolean =>
      attempt < ATTEMPTS_FOR_NEW_TOPIC || answerOf(fault) !== 'UNKNOWN_TOPIC_OR_PARTITION';
    await this.run(`the topic ${name}`, signal, (session) => session.refresh(name), when);
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    if (session?.brokers.length) this.#discovered = session.brokers;
    await session?.close();
  }

  /** Each session starts with another, so that one broker that is cut off cannot mislead them all. */
  #seeds(): Broker[] {
    const all = [...parseBrokers(this.#brokers), ...this.#discovered];
    const seeds = [...new Map(all.map((broker) => [`${broker.host}:${broker.port}`, broker])).values()];
    return [...seeds.splice(this.#sessions++ % seeds.length), ...seeds];
  }
}

/** The last failure stays as the cause, for a caller that can do without the work. */
function giveUp(cause: unknown, attempts: number): unknown {
  return cause instanceof TransientFault
    ? new Fault(withTries(cause.message, attempts), { hint: cause.hint, cause })
    : cause;
}

/** As `Promise.all`, but all end before a failure is reported, so that none opens a connection after the last close. */
export async function allEnded<Result>(work: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
