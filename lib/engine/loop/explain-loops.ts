import { Evaluation } from '../../compiler/expressions/evaluation';
import { inline } from '../../compiler/expressions/inline';
import { arrayOf, withoutIdentities, type Compound, type Value } from '../../compiler/expressions/value';
import { Cells } from '../../compiler/loop/cells';
import { inlineFold, inlineMerge } from '../../compiler/loop/folds';
import { asPair, Loop, type Branch } from '../../compiler/loop/loop';
import { planPruning, prune } from '../../compiler/optimizer/prune-fields';
import { rootExchanges, type CompiledPlan, type Stage } from '../../compiler/stage';
import type { Skipping } from '../../plan/batches';
import type { CollectionId } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';
import type { JobScope } from '../job-scope';
import { StageWiring } from '../stage-wiring';
import { StageRegisters, usesTime } from '../stamp-register';
import { skipping } from './batch-loop';
import { whyDecoded } from './record-loop';

const LEARNT = 'by column where its elements keep one form, which it learns as it runs';

/** What a loop writes to each exchange. */
type Written = Map<string, Value>;
type Start = { readonly collection: CollectionId; readonly element: (at: Evaluation) => Value };

/** For each stage: whether it runs by column, and what stands in the way. It writes the loops, and runs none. */
export function explainLoops(compiled: CompiledPlan): string[][] {
  const written: Written = new Map();
  return compiled.stages.map((stage) =>
    compiled.rewrites.includes('specialize') ? explainLoop(compiled, stage, written) : [],
  );
}

/** What a read stage's loop would skip, for the driver to plan by. */
export function plannedSkipping(compiled: CompiledPlan, stage: Stage): Skipping | undefined {
  if (!compiled.rewrites.includes('specialize')) return undefined;
  const draft = draftLoop(compiled, stage, new Map());
  return typeof draft === 'string' ? undefined : draft.skipping;
}

function draftLoop(
  compiled: CompiledPlan,
  stage: Stage,
  written: Written,
): { loop: Loop; skipping?: Skipping } | string {
  const start = startOf(compiled, stage, written);
  if (typeof start === 'string') return start;
  const stamps = usesTime(compiled.plan, stage) ? new StageRegisters(compiled.plan, stage) : undefined;
  const setting = { views: new Map(), meter: undefined, stamps, attempt: undefined!, mark: (): undefined => undefined };
  const wiring = new StageWiring(stage, { compiled, signal: new AbortController().signal } as JobScope, setting).root
    .loops!;
  const loop = new Loop({ ...wiring, branchesOf: (input): Branch[] => wiring.branchesOf(input).map(noting(written)) });
  const at = new Evaluation(loop.code, () => '');
  const reason = at.tryInlining(() => loop.take(start.collection, start.element(at)));
  if (reason) return `not by column: ${stepTitle(compiled.plan, stage.root.node.step)} ${reason}`;
  const skips = compiled.rewrites.includes('filter-first');
  return { loop, skipping: skips ? skipping(loop.pureSteps, wiring) : undefined };
}

function explainLoop(compiled: CompiledPlan, stage: Stage, written: Written): string[] {
  const draft = draftLoop(compiled, stage, written);
  if (typeof draft === 'string') return [draft];
  const notes = [...draft.loop.obstacles].map(([{ step }, { reason, isHandedOver }]) => {
    const title = stepTitle(compiled.plan, step);
    return isHandedOver
      ? `by column up to ${title}, which ${reason}`
      : `by column, but calls ${title}, which ${reason}`;
  });
  const judged = stage.root.kind === 'read' && stage.root.node.source.get().hasBounds && draft.skipping?.fields;
  return [
    ...(notes.length > 0 ? new Set(notes) : ['by column']),
    ...(judged ? [`filter-first: skips rows by the bounds of ${judged.join(', ')}`] : []),
  ];
}

/** Stands in for the members that would open a file. */
function noting(written: Written): (branch: Branch) => Branch {
  return (branch) => {
    const { member, operator } = branch;
    if (!operator?.fuse) return branch;
    const fuse: typeof operator.fuse = (element, at, loop) => {
      if (member.kind === 'shuffle' || member.kind === 'store')
        written.set(member.exchange, withoutIdentities(element));
      if (member.kind !== 'precombine') return;
      operator.fuse!(element, at, loop);
      const { by, fn } = member.node;
      if (by === 'all' || loop.obstacles.has(member)) return;
      const [key, value] = by === 'key' ? asPair(element).items : [element, element];
      const fold = inlineFold(fn.get().form!, value, at);
      written.set(member.exchange, withoutIdentities(arrayOf(key, fold.accumulators(fold.first)[0])));
    };
    return { ...branch, operator: { ...operator, fuse } };
  };
}

function startOf(compiled: CompiledPlan, stage: Stage, written: Written): Start | string {
  const { plan } = compiled;
  const { root, members } = stage;
  const [collection] = root.kind === 'stored' ? root.node.inputs : root.node.outputs;
  if (root.kind === 'read') {
    const { givesBatches, fields } = root.node.source.get();
    if (!givesBatches) return 'not by column: this source gives whole elements';
    if (!fields) return 'by column as far as the types in its input allow; with a schema, this says how far';
    const pruning = planPruning(compiled, root.node);
    const read = typeof pruning === 'object' ? prune(fields, pruning.used) : fields;
    return { collection, element: ({ code }) => new Cells(read, code).row };
  }
  const obstacle = whyDecoded(usesTime(plan, stage), plan.coders.get());
  if (obstacle) return `not by column: ${obstacle}`;
  const inputs = rootExchanges(root).map((exchange) => written.get(exchange) as Compound);
  const known = (start: Start): Start | string => (inputs.every(Boolean) ? start : LEARNT);
  if (root.kind === 'stored') return known({ collection, element: () => inputs[0] });
  if (root.kind === 'merge') {
    const { form, coder } = root.node.fn.get();
    if (root.node.by === 'all') return 'not by column: it gives one result';
    if (!form || coder) return 'not by column: its combiner must be called';
    const element = (at: Evaluation): Value => {
      const merge = inlineMerge(form, inputs[0].items[1], at);
      return arrayOf(inputs[0].items[0], merge.result(merge.first));
    };
    return known({ collection, element });
  }
  const fn = members[0]?.kind === 'parDo' ? members[0].node.fn.get() : undefined;
  const arrange = fn?.form === 'operator' ? fn.arrange : undefined;
  if (!arrange) return 'not by column: its steps take groups, which decode their values as they are read';
  if (arrange.length > 1 + inputs.length) return LEARNT;
  const parts = (): Value[] => [inputs[0].items[0], ...inputs.map(({ items }) => items[1])];
  return known({ collection: members[0].outputs[0], element: (at) => inline(arrange, parts(), at) });
}
