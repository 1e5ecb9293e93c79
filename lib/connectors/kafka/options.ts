import type { ConnectionOptions } from 'node:tls';
import { PipelineError } from '../../base/errors';
import { BOOLEAN, checkOptions, type Rule, SCHEMA } from '../../formats/options';
import { isMessageFormat, MESSAGE_FORMAT, type MessageFormat } from '../../formats/message-format';
import { isPlainObject } from '../../schema/plain-object';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { COUNT, oneOf, TEXT } from '../option-rules';
import { type Duration, DURATION, INTERVAL, POLLING_RULES, type PollingOptions, TIME } from '../unbounded/options';

/** An offset for each of some partitions, as in `{ 'orders/0': 1200 }`. */
type Offsets = Readonly<Record<string, number>>;

export type Bound = 'start' | 'end' | Date | number | Offsets;

export interface KafkaOptions extends PollingOptions {
  /** To read, there may be several. It must exist. */
  readonly topic: string | readonly string[];
  /** What a value is. `'json'` if there is a schema, and `'text'` if not. */
  readonly format?: 'text' | 'json' | 'bytes' | MessageFormat<unknown>;
  /** Checks and types each JSON value. A Standard Schema validator checks only what is read. */
  readonly schema?: Schema<unknown> | Validator;
  /** What a key is. `'text'` by default. */
  readonly keyFormat?: 'text' | 'bytes' | MessageFormat<unknown>;
  /** Lets a value be null, as compacted topics mark a deletion. Otherwise such a record is a bad one. */
  readonly tombstones?: boolean;
  /** Reading: where a job with no checkpoint yet starts. `'start'` by default. */
  readonly from?: 'start' | 'end' | Date | number | Offsets;
  /** Reading: makes the source a bounded one, which stops before this. With offsets, it reads only their partitions. */
  readonly until?: 'end' | Date | number | Offsets;
  /** Reading: a consumer group to which each checkpoint's offsets are committed too, so that Kafka's tools show the lag. */
  readonly group?: string;
  /** Reading: how far out of order the timestamps of a partition can be. 5 seconds by default. */
  readonly maxDelay?: Duration;
  /** Reading: a partition that has had nothing for this long stops holding the watermark back. 10 seconds by default. */
  readonly idleAfter?: Duration;
  /** Reading: what to do if Kafka has deleted records that the job has yet to read. `'fail'` by default. */
  readonly ifLost?: 'fail' | 'skip';
  /** Writing: `'none'` by default. */
  readonly compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | 'zstd';
  /** Writing: by default exactly once, or at least once with a warning if the cluster denies the user transactions. */
  readonly delivery?: 'exactly-once' | 'at-least-once';
  /** Writing: how long a transaction that a crash left open can hold consumers up. A minute by default. */
  readonly transactionTimeout?: Duration;
  /** Writing: a larger message is refused. 1,000,000 by default, which a topic takes unless it is set to less. */
  readonly maxMessageBytes?: number;
  readonly tls?: boolean | ConnectionOptions;
  readonly sasl?:
    | {
        readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
        readonly username: string;
        readonly password: string;
      }
    | { readonly mechanism: 'OAUTHBEARER'; readonly token: string | (() => string | Promise<string>) };
  /** How often to try when the cluster cannot be reached. 10 by default, which takes about a minute and a half. */
  readonly attempts?: number;
}

export interface Broker {
  readonly host: string;
  readonly port: number;
}

const BROKER = /^(?:\[(?<bracketed>[\da-f:.]+)\]|(?<host>[\w.-]+))(?::(?<port>\d{1,5}))?$/i;
const USUAL_PORT = 9092;

const [isName] = TEXT;

const PLACES = `${TIME[1]}, or offsets such as { 'orders/0': 1200 }`;

const RULES: Readonly<Record<Exclude<keyof KafkaOptions, 'sasl' | 'tls'>, Rule>> = {
  topic: [
    (value): boolean => (Array.isArray(value) ? value.length > 0 && value.every(isName) : isName(value)),
    'a name, or an array of names',
  ],
  format: orMessageFormat(oneOf('text', 'json', 'bytes')),
  schema: SCHEMA,
  keyFormat: orMessageFormat(oneOf('text', 'bytes')),
  tombstones: BOOLEAN,
  from: [(value): boolean => value === 'start' || isEnd(value), `'start', 'end', ${PLACES}`],
  until: [isEnd, `'end', ${PLACES}`],
  group: TEXT,
  maxDelay: DURATION,
  idleAfter: DURATION,
  ifLost: oneOf('fail', 'skip'),
  compression: oneOf('none', 'gzip', 'snappy', 'lz4', 'zstd'),
  delivery: oneOf('exactly-once', 'at-least-once'),
  transactionTimeout: INTERVAL,
  maxMessageBytes: COUNT,
  attempts: COUNT,
  ...POLLING_RULES,
};
/** Checked apart, so that no message shows them. */
const UNSHOWN: Rule = [(): boolean => true, ''];

export function checkKafkaOptions(brokers: string | readonly string[], options: KafkaOptions): void {
  if (![brokers].flat().every(isName) || brokers.length === 0 || options?.topic === undefined) {
    throw new PipelineError("kafka() takes brokers and a topic, as in kafka('localhost:9092', { topic: 'orders' }).");
  }
  checkOptions('kafka', options, { ...RULES, tls: UNSHOWN, sasl: UNSHOWN });
  const { schema, format = 'json', tls = false, sasl } = options;
  if (schema && format !== 'json') {
    throw new PipelineError(
      `kafka() checks only JSON by a schema, not ${isMessageFormat(format) ? 'other formats' : format}.`,
    );
  }
  checkBounds(options);
  if (typeof tls !== 'boolean' && (typeof tls !== 'object' || tls === null)) {
    throw new PipelineError('The tls of kafka() must be true, or the options of tls.connect, such as { ca }.');
  }
  if (sasl === undefined || isSasl(sasl)) return;
  throw new PipelineError(
    'The sasl of kafka() must be { mechanism, username, password } with the mechanism PLAIN, SCRAM-SHA-256 or ' +
      "SCRAM-SHA-512, or { mechanism: 'OAUTHBEARER', token }.",
  );
}

function checkBounds(options: KafkaOptions): void {
  const { from, until, group } = options;
  if (until !== undefined && group !== undefined) {
    throw new PipelineError('kafka() commits to a group only when it reads a stream, so not with until.');
  }
  const ids = [from, until].flatMap((bound) => (isOffsets(bound) ? Object.keys(bound) : []));
  const stray = ids.find((id) => !topicsOf(options).includes(/^(.*)\/(?:0|[1-9]\d*)$/.exec(id)?.[1] ?? ''));
  if (stray === undefined) return;
  throw new PipelineError(
    `kafka() has an offset for '${stray}', which is not one of its topics and a partition, as in 'orders/0'.`,
  );
}

function orMessageFormat([holds, expected]: Rule): Rule {
  return [(value): boolean => isMessageFormat(value) || holds(value), `${expected}, or a format such as Avro's`];
}

function isEnd(value: unknown): boolean {
  if (!isOffsets(value)) return value === 'end' || TIME[0](value);
  return Object.values(value).every((offset) => Number.isSafeInteger(offset) && offset >= 0);
}

export function isOffsets(bound: unknown): bound is Offsets {
  return typeof bound === 'object' && bound !== null && isPlainObject(bound);
}

export function topicsOf({ topic }: KafkaOptions): string[] {
  return [...new Set([topic].flat())];
}

function isSasl(sasl: NonNullable<KafkaOptions['sasl']>): boolean {
  if (sasl?.mechanism === 'OAUTHBEARER') return isName(sasl.token) || typeof sasl.token === 'function';
  return /^(?:PLAIN|SCRAM-SHA-(?:256|512))$/.test(sasl?.mechanism) && isName(sasl.username) && isName(sasl.password);
}

export function secretsOf({ sasl, tls, format, keyFormat }: KafkaOptions): string[] {
  const passphrase = typeof tls === 'object' ? tls.passphrase : undefined;
  const proof = sasl?.mechanism === 'OAUTHBEARER' ? sasl.token : sasl?.password;
  const ofFormats = [format, keyFormat].flatMap((each) => (isMessageFormat(each) ? each[MESSAGE_FORMAT].secrets : []));
  return [passphrase, proof, ...ofFormats].filter((secret) => typeof secret === 'string');
}

/** Called on use, since `explain` builds pipelines with stand-ins for missing options. */
export function parseBrokers(brokers: string | readonly string[]): Broker[] {
  return [brokers]
    .flat()
    .flatMap((list) => list.split(','))
    .map((text) => {
      const found = BROKER.exec(text.trim())?.groups;
      const port = Number(found?.port ?? USUAL_PORT);
      if (found && port < 2 ** 16) return { host: found.bracketed ?? found.host, port };
      // It is not shown, as it may be a URL with a password.
      throw new PipelineError('A broker of kafka() is not of the form host:port. It takes no scheme and no user.');
    });
}
