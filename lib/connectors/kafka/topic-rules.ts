import { Fault } from '../../base/fault';
import { answerOf, Unsupported } from './faults';
import { BATCH_HEADER_BYTES, type RawMessage, recordBytes } from './record-batch';
import type { Session } from './session';

/** A topic's settings for what it takes, by Kafka's names. It has none if the user may not see them. */
export type TopicRules = Readonly<Partial<Record<(typeof NAMES)[number], string>>>;

const NAMES = [
  'max.message.bytes',
  'cleanup.policy',
  'message.timestamp.type',
  'message.timestamp.before.max.ms',
  'message.timestamp.after.max.ms',
  'message.timestamp.difference.max.ms',
] as const;

export async function rulesOf(session: Session, topic: string): Promise<TopicRules> {
  const resources = [
    { resourceType: session.library.ConfigResourceTypes.TOPIC, resourceName: topic, configurationKeys: [...NAMES] },
  ];
  try {
    const { results } = await session.ask('any', 'DescribeConfigs', resources, false, false);
    return Object.fromEntries(results[0].configs.flatMap(({ name, value }) => (value === null ? [] : [[name, value]])));
  } catch (error) {
    if (error instanceof Unsupported || answerOf(error) === 'TOPIC_AUTHORIZATION_FAILED') return {};
    throw error;
  }
}

/** Makes the function that throws for a message that the broker would refuse, while it can still be a dead letter. */
export function ruleChecker(rules: TopicRules, isCompressed: boolean): (message: RawMessage) => void {
  const limit = (name: keyof TopicRules): number => Number(rules[name] ?? Infinity);
  // The broker's limit is for what it is sent.
  const mostBytes = isCompressed ? Infinity : limit('max.message.bytes');
  const needsKey = rules['cleanup.policy']?.includes('compact');
  const [before, after] = (['before', 'after'] as const).map((side) =>
    rules['message.timestamp.type'] === 'LogAppendTime'
      ? Infinity
      : Math.min(limit(`message.timestamp.${side}.max.ms`), limit('message.timestamp.difference.max.ms')),
  );
  return (message) => {
    const bytes = BATCH_HEADER_BYTES + recordBytes(message);
    if (bytes > mostBytes) {
      throw new Fault(`The message takes ${bytes} bytes, and the topic's max.message.bytes is ${mostBytes}.`);
    }
    if (needsKey && message.key === null) throw new Fault('The message has no key, which a compacted topic needs.');
    const ahead = message.time < 0 ? 0 : message.time - Date.now();
    if (ahead <= after && -ahead <= before) return;
    const [side, most] = ahead > 0 ? ['after', after] : ['before', before];
    throw new Fault(`The timestamp is more than ${most} ms ${side} now, which the topic does not allow.`, {
      hint: `See its message.timestamp.${side}.max.ms.`,
    });
  };
}
