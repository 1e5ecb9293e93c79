import { JobDefinition } from '../../dsl/job-definition';
import type { PipelineRoot } from '../../dsl/pipeline-root';
import { JobError, MillraceError } from '../../base/errors';
import type { Fault } from '../../base/fault';
import { placeOf } from '../../driver/job/job-error';
import type { DeadLetter } from '../../plan/context';
import type { Plan } from '../../plan/nodes';
import { Opaque } from '../../plan/opaque';
import type { Source } from '../../plan/source';
import { firstRecords, type Quota } from '../preview/first-records';

/** The reader's refusal of a file, without the step that users never wrote. */
export class Unreadable extends MillraceError {
  readonly hasHint: boolean;

  constructor({ position, cause }: JobError) {
    const { message, hint } = cause as Fault;
    super([position && `Cannot read ${placeOf(position)}`, message, hint].filter(Boolean).join('\n'), { cause });
    this.hasHint = hint !== undefined;
  }
}

/** Records that no schema could read. */
export interface BadRecords {
  readonly count: number;
  readonly first: DeadLetter<string> | undefined;
}

interface ReadResult {
  /** Bad ones included. */
  readonly taken: number;
  /** Whether there may be more. */
  readonly isCut: boolean;
  readonly badRecords: BadRecords;
}

/** More than this is a wrong guess at the file's layout, not untidiness. */
const MAX_BAD_SHARE = 0.1;

/** Reads up to `limit` records, as a pipeline would, and passes over a few bad ones. Rows count from 1. */
export async function readRecords<T>(
  source: Source<T>,
  limit: number,
  take: (record: T, row: number) => void,
): Promise<ReadResult> {
  let row = 0;
  let count = 0;
  let first: DeadLetter<string> | undefined;
  let isDamaged = false;
  const build = (p: PipelineRoot): void => {
    const rejected = p.deadLetters<string>();
    p.read(source, { deadLetters: rejected }).tap((record) => take(record, ++row));
    rejected.tap((letter) => {
      row++;
      count++;
      first ??= letter;
    });
  };
  const { taken, isCut } = await runOn(limit, build, (text, fault) => (isDamaged ||= !isUntidy(text, fault)));
  // A dead letter lacks the reader's advice, which its error has.
  if (isDamaged || count > taken * MAX_BAD_SHARE) await runOn(limit, (p) => void p.read(source).tap(() => {}));
  return { taken, isCut, badRecords: { count, first } };
}

/** A row of the wrong width that has quotes may be several rows, which a stray quote has joined. */
function isUntidy(text: unknown, { code }: Partial<Fault>): boolean {
  return code === 'wrong-width' ? !String(text).includes('"') : code === 'invalid-json';
}

async function runOn(limit: number, build: (p: PipelineRoot) => void, onReject?: Quota['onReject']): Promise<Quota> {
  const quota = { limit, taken: 0, isCut: false, onReject };
  const job = new JobDefinition({
    name: 'schema',
    identity: { module: undefined, ordinal: 0 },
    options: {},
    coders: [],
    build,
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
    throw cause instanceof JobError && cause.cause ? new Unreadable(cause) : cause;
  }
}

/** What `lenient` gives if only `strict` is refused, which shows that the difference between them was the cause. */
export async function orElse<Result>(strict: Promise<Result>, lenient: () => Promise<Result>): Promise<Result> {
  try {
    return await strict;
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return lenient().catch(() => Promise.reject(error));
  }
}
