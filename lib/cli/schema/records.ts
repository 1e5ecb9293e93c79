import { JobDefinition } from '../../dsl/job-definition';
import { JobError, MillraceError } from '../../errors/errors';
import type { Plan } from '../../plan/nodes';
import { Opaque } from '../../plan/opaque';
import type { Source } from '../../plan/source';
import { firstRecords } from '../preview/first-records';

/** The reader's refusal of a file, without the step that users never wrote. */
export class Unreadable extends MillraceError {}

/** Reads up to `limit` records, as a pipeline would. Returns how many, and whether there are more. */
export async function readRecords<T>(
  source: Source<T>,
  limit: number,
  take: (record: T) => void,
): Promise<{ taken: number; isCut: boolean }> {
  const quota = { limit, taken: 0, isCut: false };
  const job = new JobDefinition({
    ...{ name: 'schema', identity: { module: undefined, ordinal: 0 }, options: {}, coders: [] },
    build: (p): void => void p.read(source).tap((record) => take(record)),
  });
  const shortened = (plan: Plan): Plan => ({
    ...plan,
    nodes: plan.nodes.map((node) =>
      node.kind === 'read' ? { ...node, source: new Opaque(firstRecords(node.source.get(), quota)) } : node,
    ),
  });
  try {
    await job.execute({}, { runner: 'direct', optimize: false }, shortened);
    return quota;
  } catch (cause) {
    if (!(cause instanceof JobError)) throw cause;
    const [heading, ...lines] = cause.message.split('\n');
    const place = / failed at (.*)/.exec(heading)?.[1];
    const reasons = lines.filter((line) => !line.startsWith('Element: ') && !line.includes('dead letters'));
    throw new Unreadable([...(place ? [`Cannot read ${place}`] : []), ...reasons].join('\n'), { cause });
  }
}
