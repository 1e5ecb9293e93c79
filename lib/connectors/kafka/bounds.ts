import { Fault } from '../../base/fault';
import { END, offsetsAt, START } from './log';
import { type Bound, isOffsets } from './options';
import { leaderOf, type Session, type Topic } from './session';

/** The offset in each partition that the option `from` or `until` stands for. It is absent where offsets name none. */
export async function offsetsOf(
  session: Session,
  topic: Topic,
  bound: Bound,
  option: 'from' | 'until',
): Promise<(number | undefined)[]> {
  const { name, partitions } = topic;
  if (bound === 'start') return offsetsAt(session, topic, START);
  // Asked first, so that no record from the time on can be before it.
  const ends = await offsetsAt(session, topic, END);
  if (isOffsets(bound)) {
    const offsets = partitions.map((_, partition) => bound[`${name}/${partition}`] as number | undefined);
    for (const [id, offset] of Object.entries(bound).filter(([id]) => id.startsWith(`${name}/`))) {
      const partition = Number(id.slice(name.length + 1));
      if (partition >= partitions.length) {
        throw new Fault(`The option ${option} names ${id}, but the topic has ${partitions.length} partitions.`);
      }
      leaderOf(topic, partition);
      if (offset <= ends[partition]!) continue;
      throw new Fault(`The option ${option} has offset ${offset} for ${id}, which ends at ${ends[partition]}.`);
    }
    return offsets;
  }
  for (const partition of partitions.keys()) leaderOf(topic, partition);
  if (bound === 'end') return ends;
  const found = await offsetsAt(session, topic, Math.max(Math.ceil(Number(bound)), 0));
  return found.map((offset, partition) => (offset! < 0 ? ends[partition] : offset));
}
