import { Fault } from '../../base/fault';
import { parseDuration } from '../../base/quantity';
import { withDeadline } from '../../base/retry';
import type { Cluster } from './cluster';
import { readStaged, USUAL_MESSAGE_BYTES } from './encode';
import { warn } from './faults';
import type { KafkaOptions } from './options';
import { Producer, type Refusal } from './producer';
import type { Session } from './session';
import type { TopicRules } from './topic-rules';
import { deniesTransactions, NoCoordinator, Transactions } from './transactions';

/** The staged messages of one checkpoint. */
export interface Shipment {
  readonly checkpoint: number;
  readonly token: string;
  readonly path: string;
  readonly bytes: number;
  /** Absent for a bounded input, and in the checkpoints of version 0.1. */
  readonly stagedAt?: number;
  /** Is told what was refused from a byte on, before the rest becomes visible. A retry tells it again. */
  readonly setAside: (refusals: readonly Refusal[], from: number) => Promise<void>;
}

const USUAL_TIMEOUT_MS = 60_000;
/** Making an internal topic takes a broker less than the five seconds or so of these. */
const ATTEMPTS_FOR_COORDINATOR = 6;
/** Brokers keep an offset for a week unless they are set otherwise, and once kept it for a day. */
const MARKER_LASTS_MS = 24 * 3600 * 1000;
const ABORT_MS = 2000;
const ANYWAY = 'To go on anyway, which may repeat messages,';

/**
 * Sends staged messages once, however often it is asked to, and whoever is killed when:
 *
 *     start a producer ─► read the marker ─► send from there on ─► commit with a new marker ─┐
 *            ▲                                      ▲──────────────────────────────────────────┤
 *            └───────────────────────────── after any failure ─────────────────────────────────┘
 *
 * No transaction is open while a checkpoint is stored, so one that times out loses nothing.
 */
export class Delivery {
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #id: string;
  readonly #signal: AbortSignal;
  readonly #producer: Producer;
  readonly #timeoutMs: number;
  readonly #wanted: KafkaOptions['delivery'];
  #isTransactional = false;
  #transactions: Transactions | undefined;

  constructor(cluster: Cluster, options: KafkaOptions, rules: TopicRules, id: string, signal: AbortSignal) {
    const { compression = 'none', maxMessageBytes = Infinity } = options;
    const batchBytes = Math.min(maxMessageBytes, USUAL_MESSAGE_BYTES, Number(rules['max.message.bytes'] ?? Infinity));
    this.#cluster = cluster;
    this.#topic = String(options.topic);
    this.#id = `millrace-${id}`;
    this.#signal = signal;
    this.#producer = new Producer(this.#topic, compression, batchBytes);
    this.#timeoutMs = Math.ceil(parseDuration(options.transactionTimeout) ?? USUAL_TIMEOUT_MS);
    this.#wanted = options.delivery;
  }

  /** Aborts what an earlier run left open. Unless they were asked for, it does without transactions that it is denied. */
  async open(): Promise<void> {
    if (this.#wanted === 'at-least-once') return;
    try {
      await this.#cluster.run(
        `the transactional id and group ${this.#id} for the topic ${this.#topic}`,
        this.#signal,
        (session) => this.#inTransaction(session, (transactions) => transactions.rehearse(session)),
        (fault, attempt) => !(fault instanceof NoCoordinator) || attempt < ATTEMPTS_FOR_COORDINATOR,
      );
      this.#isTransactional = true;
    } catch (error) {
      if (this.#wanted || !deniesTransactions(error)) throw error;
      const { message } = error as Fault;
      warn(`A crash may repeat messages in ${this.#topic}, since it is written without transactions. ${message}`);
    }
  }

  async send(shipment: Shipment): Promise<void> {
    for (let sent = 0; sent < shipment.bytes;) {
      sent = await this.#cluster.run(`the topic ${this.#topic}`, this.#signal, (session) =>
        this.#isTransactional
          ? this.#inTransaction(session, (transactions) => this.#transact(session, transactions, shipment))
          : this.#sendFrom(session, shipment, sent),
      );
    }
  }

  async #inTransaction<Result>(
    session: Session,
    work: (transactions: Transactions) => Promise<Result>,
  ): Promise<Result> {
    const transactions =
      this.#transactions ?? (await Transactions.start(session, this.#id, this.#topic, this.#timeoutMs));
    this.#transactions = undefined;
    try {
      const result = await work(transactions);
      this.#transactions = transactions;
      return result;
    } catch (error) {
      await withDeadline(transactions.abort(session), ABORT_MS, () => error as Error).catch(() => {});
      throw error;
    }
  }

  /** Returns how many of the bytes Kafka has. */
  async #transact(session: Session, transactions: Transactions, shipment: Shipment): Promise<number> {
    const from = this.#alreadySent(shipment, transactions);
    if (from >= shipment.bytes) return from;
    const bytes = await this.#sendFrom(session, shipment, from, transactions);
    await transactions.commit(session, { checkpoint: shipment.checkpoint, token: shipment.token, bytes });
    return bytes;
  }

  #alreadySent({ checkpoint, token, stagedAt }: Shipment, { marker }: Transactions): number {
    if (marker?.token === token) return marker.bytes;
    if (stagedAt === undefined) return 0;
    if (marker && marker.checkpoint >= checkpoint) {
      throw new Fault(
        `The job is at checkpoint ${checkpoint}, but ${this.#topic} has the messages of checkpoint ${marker.checkpoint} from another run.`,
        {
          hint: `The checkpoint folder is an old copy, or a copy of it is running too. ${ANYWAY} delete the consumer group ${this.#id}.`,
        },
      );
    }
    if (marker || Date.now() - stagedAt < MARKER_LASTS_MS) return 0;
    throw new Fault(
      `The job stopped more than a day ago with messages for ${this.#topic}, and Kafka no longer says whether it has them.`,
      { hint: `${ANYWAY} run once with delivery: 'at-least-once'.` },
    );
  }

  /** Sends one piece, or in a transaction as many as leave it plenty of time. Returns the byte after the last. */
  async #sendFrom(session: Session, shipment: Shipment, from: number, transactions?: Transactions): Promise<number> {
    const stopAt = transactions ? performance.now() + this.#timeoutMs / 3 : 0;
    const refusals: Refusal[][] = [];
    let at = from;
    do {
      this.#signal.throwIfAborted();
      const { messages, end } = await readStaged(shipment.path, at, shipment.bytes);
      refusals.push(await this.#producer.send(session, messages, transactions));
      at = end;
    } while (at < shipment.bytes && performance.now() < stopAt);
    await shipment.setAside(refusals.flat(), from);
    return at;
  }
}
