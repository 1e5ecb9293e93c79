import { JobError, PipelineError } from '../../base/errors';
import type { TaskResult } from '../../engine/task';
import type { Files } from '../../fs/systems/files';
import type { NodeId, Plan, WriteNode } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import type { BeginOptions, Committer, SinkCheckpoint } from '../../plan/sink';
import { stepTitle } from '../../plan/step-name';
import { hasRetractions, isUnbounded, windowingOf } from '../../plan/timing';
import { firesOnce, isMerging } from '../../plan/windowing';
import { withinGrace } from '../runner';
import { onBehalfOf, withLine } from './job-error';

const FILES_A_STREAM_REMEMBERS = 1000;

interface OpenSink {
  readonly node: WriteNode;
  readonly committer: Committer;
  /** Written since the last checkpoint. */
  readonly parts: unknown[];
}

/** What one sink has prepared, and needs in order to commit. */
export interface Prepared extends SinkCheckpoint {
  readonly pending: unknown;
}

/** A job's sinks of bounded input, or those of unbounded input. At each checkpoint all prepare, and then each commits. */
export class Sinks {
  /** What the commits have written. */
  files: string[] = [];
  readonly #plan: Plan;
  readonly #signal: AbortSignal;
  readonly #isStream: boolean;
  readonly #nodes: readonly WriteNode[];
  readonly #open = new Map<NodeId, OpenSink>();
  /** The addresses of those of bounded input that have committed. */
  readonly #committed = new Map<NodeId, string>();
  #closed = false;

  constructor(plan: Plan, signal: AbortSignal, input: 'bounded' | 'unbounded') {
    this.#plan = plan;
    this.#signal = signal;
    this.#isStream = input === 'unbounded';
    const writes = plan.nodes.filter((node) => node.kind === 'write');
    this.#nodes = writes.filter((node) => isUnbounded(plan, node) === this.#isStream);
    const unfit = this.#isStream && this.#nodes.find(({ sink }) => !sink.get().takesStreams);
    if (!unfit) return;
    throw new PipelineError(
      `Step ${stepTitle(plan, unfit.step)} is given an unbounded collection, and its sink commits only when its input ends.\n` +
        'Write to text, csv, jsonl, parquet, postgres or kafka, or give defineSink a beginStream: docs/stream-io.md',
    );
  }

  /** Takes over what has been committed by the run before this one, which was rolled back. */
  follow(earlier: Sinks): void {
    this.files = [...earlier.files];
    for (const [node, address] of earlier.#committed) this.#committed.set(node, address);
  }

  hasCommitted(node: NodeId): boolean {
    return this.#committed.has(node);
  }

  /** They tell writers where to write. */
  get tickets(): Record<NodeId, unknown> {
    return Object.fromEntries([...this.#open].map(([id, { committer }]) => [id, committer.ticket]));
  }

  async begin(
    optionsFor: (node: NodeId) => Promise<Pick<BeginOptions, 'stream' | 'keepPartsIn' | 'inputColumns'>>,
  ): Promise<void> {
    const [plan, signal] = [this.#plan, this.#signal];
    for (const node of this.#nodes) {
      signal.throwIfAborted();
      warnOfStaleRows(plan, node);
      const options = {
        ...(await optionsFor(node.id)),
        signal,
        hasDeadLetters: node.deadLetters !== undefined,
        windowing: windowingOf(plan, node.inputs[0]),
        retractions: hasRetractions(plan, node.inputs),
        get files(): Files {
          return plan.files.get()(signal);
        },
      };
      const beginning = onBehalfOf(plan, node.step, () => node.sink.get().begin(options));
      const committer = await this.#unlessStuck(beginning, (late) => late.close());
      this.#open.set(node.id, { node, committer, parts: [] });
      if (this.#closed) await this.close();
    }
  }

  /** The files in the checkpoint that hold a task's parts, or undefined if one of its sinks cannot resume. */
  filesOf(parts: TaskResult['parts']): string[] | undefined {
    const files = Object.entries(parts).map(([id, part]) => this.#open.get(Number(id))!.committer.filesOf?.(part));
    return files.every((list) => list !== undefined) ? files.flat() : undefined;
  }

  add(results: readonly TaskResult[], isChosen?: (node: NodeId) => boolean): void {
    // One task may take back a row whose successor another gives.
    const inOrder = [...results.map(({ retracted = {} }) => retracted), ...results.map(({ parts }) => parts)];
    for (const [id, part] of inOrder.flatMap((parts) => Object.entries(parts))) {
      if (isChosen?.(Number(id)) === false) continue;
      if (!this.#isStream || (part ?? null) !== null) this.#open.get(Number(id))?.parts.push(part);
    }
  }

  /** Takes the parts that have been added so far. Those that are added while it works go into the next checkpoint. */
  async prepare(
    checkpointOf: (node: NodeId) => SinkCheckpoint,
    isChosen?: (node: NodeId) => boolean,
  ): Promise<Map<NodeId, Prepared>> {
    const chosen = [...this.#open.values()].filter(({ node }) => isChosen?.(node.id) ?? true);
    const cuts = chosen.map(({ node, committer, parts }) => ({
      node,
      committer,
      parts: parts.splice(0),
      checkpoint: checkpointOf(node.id),
    }));
    const prepared = new Map<NodeId, Prepared>();
    for (const { node, committer, parts, checkpoint } of cuts) {
      this.#signal.throwIfAborted();
      const preparing = onBehalfOf(this.#plan, node.step, () => committer.prepare(checkpoint, parts));
      prepared.set(node.id, { ...checkpoint, pending: await this.#unlessStuck(preparing, () => committer.close()) });
    }
    return prepared;
  }

  async commit(prepared: ReadonlyMap<NodeId, Prepared>): Promise<void> {
    for (const { node, committer } of this.#open.values()) {
      if (!prepared.has(node.id)) continue;
      const { pending, ...checkpoint } = prepared.get(node.id)!;
      const files = await onBehalfOf(this.#plan, node.step, () => committer.commit(checkpoint, pending));
      for (const file of files) this.files.push(redact(file, this.#plan));
      // The next run of a stream completes its commit.
      if (!this.#isStream) this.#committed.set(node.id, redact(node.sink.get().address, this.#plan));
    }
    if (this.#isStream) this.files = [...new Set(this.files)].slice(-FILES_A_STREAM_REMEMBERS);
  }

  /** Adds to the job's failure what it has not left as it was. */
  explain(failure: unknown): unknown {
    if (this.#committed.size === 0 || !(failure instanceof JobError)) return failure;
    const addresses = [...this.#committed.values()].join(', ');
    return withLine(failure, `These sinks had already committed: ${addresses}. The others have not.`);
  }

  async discardStaged(): Promise<void> {
    for (const { node, committer } of this.#open.values()) {
      await onBehalfOf(this.#plan, node.step, async () => committer.discardStaged?.());
    }
  }

  /** It never rejects. Sinks of bounded input drop whatever they have not committed. */
  async close(): Promise<void> {
    const open = [...this.#open.values()];
    this.#closed = true;
    this.#open.clear();
    await Promise.allSettled(open.map(async ({ committer }) => committer.close()));
  }

  /** Leaves behind work that ignores the job's end, and undoes it should it still succeed. */
  async #unlessStuck<Result>(work: Promise<Result>, undo: (result: Result) => Promise<void>): Promise<Result> {
    try {
      return await withinGrace(work, this.#signal);
    } catch (error) {
      work.then(undo).catch(() => {});
      throw error;
    }
  }
}

/** A sink that can take retractions keeps a row for each key, and a session's key changes as that grows. */
function warnOfStaleRows(plan: Plan, node: WriteNode): void {
  const windowing = windowingOf(plan, node.inputs[0]);
  const { shape, retracting } = windowing;
  if (!node.sink.get().openRetractions || !isUnbounded(plan, node) || retracting || firesOnce(windowing)) return;
  if (!isMerging(shape) || !shape.merged) return;
  process.emitWarning(
    `Step ${stepTitle(plan, node.step)} writes windows that may merge after they have fired, and their old rows would stay. ` +
      "Give the window panes: 'retracting'.",
    'MillraceWarning',
  );
}
