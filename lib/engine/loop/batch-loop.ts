import { verdictOf } from '../../compiler/expressions/logic';
import { type FieldBounds, unknown } from '../../compiler/expressions/value';
import { Cells } from '../../compiler/loop/cells';
import { Loop, type PureStep } from '../../compiler/loop/loop';
import type { BatchConsumer, Skipping } from '../../plan/batches';
import type { Wait } from '../../plan/wait';
import { rowAt } from '../../schema/column-values';
import type { Batch } from '../../schema/columns';
import type { Fields } from '../../schema/field';
import { emitFromRoot, tick, type RootLoopWiring } from './root-loop';

export interface BatchLoop extends BatchConsumer {
  readonly isInlined: boolean;
}

/** Generates the loop that takes the rows of batches through a stage. There is none where the process forbids that. */
export function batchLoop(fields: Fields, wiring: RootLoopWiring): BatchLoop | undefined {
  const loop = new Loop(wiring, 'batch.row = row');
  const { code, wait } = loop;
  const cells = new Cells(fields, code);
  const rowOf = (batch: Batch, row: number): object => rowAt(fields, batch.columns, row);
  if (cells.misfits.length > 0) {
    code.add(`if (${cells.misfits.join(' || ')}) {`);
    loop.rarely(() =>
      emitFromRoot(loop, wiring, unknown(code.store(`${code.bind(rowOf, 'rowOf')}(batch, row)`, 'whole'))),
    );
    code.add('} else {');
  }
  emitFromRoot(loop, wiring, cells.row);
  if (cells.misfits.length > 0) code.add('}');
  const resume = (pending: Promise<void>, batch: Batch, from: number, to: number): Wait =>
    pending.then(() => emit!(batch, from, to));
  const rows = `for (let row = from; row < to; row++) {
    ${loop.isInlined ? '' : tick(loop, wiring, '1')}
    ${code.body}
    if (${wait} !== undefined) return ${code.bind(resume, 'resume')}(${wait}, batch, row + 1, to);
  }`;
  const emit: BatchConsumer['emit'] | undefined = code.generate(`
function emit(batch, from, to) {
  ${cells.prelude.join('\n')}
  ${loop.counting(rows)}
  ${loop.isInlined ? tick(loop, wiring, 'to - from') : ''}
  ${code.bind(wiring.running, 'running')}.step = ${wiring.step};
}`);
  return emit && { fields, emit, isInlined: loop.isInlined, skipping: skipping(loop.pureSteps, wiring) };
}

/** Rows may be skipped if all would fail one filter, and it is known how many of them each step before it would count. */
export function skipping(steps: readonly PureStep[], root: RootLoopWiring): Skipping | undefined {
  const fields = new Set<string>();
  const noting: FieldBounds = (field) => void fields.add(field);
  for (const { givesUp, passes } of steps) [givesUp, passes].forEach((test) => test && verdictOf(test, noting));
  if (fields.size === 0 || !steps.some(({ passes }) => passes)) return undefined;

  function stepsReached(bounds: FieldBounds): readonly PureStep[] | undefined {
    let isCountKnown = true;
    for (const [at, { givesUp, passes, tally, inputCounter }] of steps.entries()) {
      if (verdictOf(givesUp, bounds) !== false || (!isCountKnown && (tally ?? inputCounter))) return undefined;
      const verdict = passes ? verdictOf(passes, bounds) : true;
      if (verdict === false) return steps.slice(0, at + 1);
      isCountKnown &&= verdict === true;
    }
    return undefined;
  }

  return {
    fields: [...fields],
    trySkip(rows, boundsOf): boolean {
      const reached = stepsReached(boundsOf);
      if (reached && root.tally) root.tally.seen += rows;
      for (const { tally, inputCounter } of reached ?? []) {
        if (tally) tally.seen += rows;
        if (inputCounter) inputCounter[0] += rows;
      }
      return reached !== undefined;
    },
  };
}
