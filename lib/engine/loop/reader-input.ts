import { planPruning, prune, type Pruning } from '../../compiler/optimizer/prune-fields';
import { rowConsumer, type BatchConsumer } from '../../plan/batches';
import type { Push } from '../../plan/element-fn';
import type { CollectionId, ReadNode } from '../../plan/nodes';
import type { SourceOutput } from '../../plan/source';
import type { Batch } from '../../schema/columns';
import type { Fields } from '../../schema/field';
import type { Attempt } from '../attempt';
import { StepFailure } from '../failure';
import type { JobScope } from '../job-scope';
import type { FailAt } from '../recovery';
import type { RecordRange } from '../splitting/record-range';
import { batchLoop, type BatchLoop } from './batch-loop';
import type { RootLoopWiring } from './root-loop';
import { rereadRow, withWholeRow } from './whole-row';

/** Past this many layouts, as from files that all have other columns, generating code no longer pays. */
const MAX_LOOPS = 32;

/** Takes what a stage's readers give. No step and no error shows that rows came as columns, or lacked unused fields. */
export class ReaderInput {
  readonly #job: JobScope;
  readonly #node: ReadNode;
  readonly #attempt: () => Attempt;
  readonly #pruning: Pruning | undefined;
  readonly #loops = new Map<string, BatchLoop | undefined>();
  /** How many rows the reader has given in this task, up to the row `to` of a batch that is under way. */
  readonly #progress: { rows: number; batch?: Batch; to: number } = { rows: 0, batch: undefined, to: 0 };

  constructor(job: JobScope, node: ReadNode, attempt: () => Attempt) {
    this.#job = job;
    this.#node = node;
    this.#attempt = attempt;
    const pruning = planPruning(job.compiled, node);
    this.#pruning = typeof pruning === 'object' ? pruning : undefined;
  }

  get neededFields(): readonly string[] | undefined {
    const used = this.#pruning?.used;
    return used && this.#node.source.get().rowFields?.filter((name) => used.has(name));
  }

  /** Call it for each task. */
  open(
    push: Push,
    loops: RootLoopWiring | undefined,
    range?: RecordRange,
  ): Pick<SourceOutput<unknown>, 'emit' | 'batches'> {
    const progress = this.#progress;
    const emit = range?.each(push) ?? push;
    progress.rows = 0;
    return {
      emit: this.#pruning
        ? (row): ReturnType<Push> => (progress.rows++, (progress.batch = undefined), emit(row))
        : emit,
      batches: (all): BatchConsumer => {
        const fields = this.#pruning ? prune(all, this.#pruning.used) : all;
        const loop = loops && this.#loopFor(fields, loops);
        const next = loop ? (range?.batches(loop, loop.isInlined) ?? loop) : rowConsumer(fields, emit);
        const skipping = this.#job.compiled.rewrites.includes('filter-first') ? next.skipping : undefined;
        return {
          fields,
          emit(batch, from, to): ReturnType<Push> {
            Object.assign(progress, { rows: progress.rows + to - from, batch, to });
            return next.emit(batch, from, to);
          },
          skipping: skipping && {
            fields: skipping.fields,
            trySkip: (rows, boundsOf) => skipping.trySkip(rows, boundsOf) && ((progress.rows += rows), true),
          },
        };
      },
    };
  }

  /**
   * Makes a step's failure show the whole row. That costs a second reading, but only once: a step that is given pruned
   * rows has no dead letters, and the reader is still at the row that it failed on.
   */
  showingWholeRows(input: CollectionId, failAt: FailAt): FailAt {
    const shape = this.#pruning?.shapes.get(input);
    if (!shape) return failAt;
    return (element, error, mark) => {
      if (error instanceof StepFailure) return failAt(element, error, mark);
      const { rows, batch, to } = this.#progress;
      const ordinal = batch ? rows - to + batch.row + 1 : rows;
      const files = this.#job.compiled.plan.files.get()(this.#job.signal);
      return rereadRow(this.#node.source.get(), this.#attempt(), ordinal, files).then((whole) =>
        failAt(withWholeRow(element, shape, whole), error, mark),
      );
    };
  }

  #loopFor(fields: Fields, wiring: RootLoopWiring): BatchLoop | undefined {
    const key = JSON.stringify(fields);
    if (!this.#loops.has(key) && this.#loops.size < MAX_LOOPS) this.#loops.set(key, batchLoop(fields, wiring));
    return this.#loops.get(key);
  }
}
