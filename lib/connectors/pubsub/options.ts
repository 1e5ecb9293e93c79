import { PipelineError } from '../../base/errors';
import { parseDuration } from '../../base/quantity';
import { isMessageFormat } from '../../formats/message-format';
import { checkOptions, type Rule, SCHEMA } from '../../formats/options';
import { GOOGLE_RULES, type GoogleOptions } from '../google';
import type { ValueOptions } from '../message-values';
import { oneOf, TEXT } from '../option-rules';
import { type Duration, DURATION } from '../unbounded/options';

interface SharedOptions extends GoogleOptions, ValueOptions {
  /** The attribute that tells a message's repeats. A sink gives it to each message that lacks it. */
  readonly idAttribute?: string;
  /** The attribute with the event time, as epoch milliseconds or in RFC 3339. A sink sets it from the element's. */
  readonly timestampAttribute?: string;
}

export interface PubSubReadOptions extends SharedOptions {
  /** `projects/PROJECT/subscriptions/NAME`, or the name alone. It must exist. */
  readonly subscription: string;
  /** For how long ids are remembered, not counting the time while the job is down. 10 minutes by default. */
  readonly dropRepeatsFor?: Duration;
  /** How far deadlines are extended, and so how soon the messages of a killed job return. 30 seconds by default. */
  readonly ackDeadline?: Duration;
  /** How far the watermark stays behind the oldest of the recent messages. 5 seconds by default. */
  readonly maxDelay?: Duration;
  /** Ends the source once there has been nothing new for this long. Without it, the source never ends. */
  readonly endAfterIdle?: Duration;
}

export interface PubSubWriteOptions extends SharedOptions {
  /** `projects/PROJECT/topics/NAME`, or the name alone. It must exist. */
  readonly topic: string;
}

const [isPlainFormat, PLAIN_FORMATS] = oneOf('text', 'json', 'bytes');
const SHARED: Readonly<Record<keyof SharedOptions, Rule>> = {
  format: [
    (value): boolean => isPlainFormat(value) || isMessageFormat(value),
    `${PLAIN_FORMATS}, or what avroMessages() or protobufMessages() gives`,
  ],
  schema: SCHEMA,
  idAttribute: TEXT,
  timestampAttribute: TEXT,
  ...GOOGLE_RULES,
};
const READ_RULES: Readonly<Record<keyof PubSubReadOptions, Rule>> = {
  subscription: TEXT,
  dropRepeatsFor: DURATION,
  ackDeadline: [(value): boolean => isWithin(parseDuration(value), 1000, 600_000), "a duration from '1s' to '10m'"],
  maxDelay: DURATION,
  endAfterIdle: DURATION,
  ...SHARED,
};

function isWithin(value: number | undefined, least: number, most: number): boolean {
  return value !== undefined && value >= least && value <= most;
}

export function checkPubSubOptions(options: PubSubReadOptions | PubSubWriteOptions): void {
  const { subscription, topic } = { ...options } as Partial<PubSubReadOptions & PubSubWriteOptions>;
  if ((subscription === undefined) === (topic === undefined)) {
    throw new PipelineError('pubsub() takes either { subscription }, to read, or { topic }, to write.');
  }
  checkOptions('pubsub', options, 'subscription' in options ? READ_RULES : { topic: TEXT, ...SHARED }, {
    hidesValues: true,
  });
  if (options.schema && (options.format ?? 'json') !== 'json') {
    throw new PipelineError('pubsub() checks only JSON by a schema. Leave out the format or the schema.');
  }
}
