import type { ViewId, WriteNode } from '../plan/nodes';
import { Opaque } from '../plan/opaque';
import { SINK, type Sink } from '../plan/sink';
import { hasRetractions, timingOf, windowingOf } from '../plan/timing';
import { UNWINDOWED } from '../plan/windowing';
import { coded, coderOf, type CollectionRef } from './collection-ref';
import { StepBuilder } from './step-builder';
import { PASS_ON } from './time/window';

/** Passes elements on through a step with empty side inputs, since a step starts only once those are complete. */
export function waitFor(input: CollectionRef, signals: readonly unknown[]): CollectionRef {
  const step = new StepBuilder(input.builder, 'waitFor');
  if (signals.length === 0) throw step.check.error('name a collection or a sink to wait for.');
  const sides = Object.fromEntries(signals.map((signal, at) => [`signal${at + 1}`, emptyView(step, signal)]));
  return coded(step.plumb(input, PASS_ON, { sides }), coderOf(input));
}

function emptyView(step: StepBuilder, signal: unknown): ViewId {
  const { builder } = step;
  const write = writeOf(step, signal);
  const awaited = write ? { builder, id: write.inputs[0], step: write.step } : step.collection(signal, 'each argument');
  // Only the signal's watermark counts, so its retractions mean nothing to the step that waits.
  const plain = hasRetractions(builder.plan, [awaited.id])
    ? step.plumb(awaited, PASS_ON, { retractions: 'shown' })
    : awaited;
  const none = step.plumb(plain, { form: 'filter', callback: () => false });
  // A bounded signal is awaited whole. Of an unbounded one, each window is, whatever its trigger.
  const { shape } = timingOf(builder.plan).unbounded.has(none.id) ? windowingOf(builder.plan, none.id) : UNWINDOWED;
  const window = { ...UNWINDOWED, shape };
  const node = { kind: 'parDo', step: step.id, inputs: [none.id], fn: new Opaque(PASS_ON), window } as const;
  const [input] = windowingOf(builder.plan, none.id) === UNWINDOWED ? [none] : step.add(node, 2, true);
  return builder.addView({ step: step.id, input: input.id, form: 'list', awaited: { sink: write?.step } });
}

function writeOf({ builder, check }: StepBuilder, signal: unknown): WriteNode | undefined {
  const sink = (signal as Partial<Sink<never>> | null | undefined)?.[SINK];
  if (!sink) return undefined;
  const writes = builder.plan.nodes.filter((node) => node.kind === 'write');
  const write = writes.find((node) => node.sink.get().target === sink.target);
  if (!write) throw check.error(`nothing has been written to ${sink.label} yet. Call write before waitFor.`);
  return write;
}
