import { Opaque } from '../plan/opaque';
import type { PlanBuilder } from '../plan/plan-builder';
import { SINK, type Sink } from '../plan/sink';
import { SOURCE, type Source, type SourceConnector } from '../plan/source';
import { Arguments } from './arguments';
import type { CollectionRef } from './collection-ref';
import { ItemSource } from './item-source';
import { DEAD_LETTERS_ONLY, StepBuilder } from './step-builder';

export function read(builder: PlanBuilder, source: unknown, options: unknown): CollectionRef {
  const connector = (source as Partial<Source<unknown>> | null | undefined)?.[SOURCE];
  if (!connector) throw new Arguments('read').mismatch('the argument', 'a source, such as text(path)', source);
  builder.addSecrets(connector.secrets);
  return addRead(new StepBuilder(builder, `read ${connector.label}`, options, DEAD_LETTERS_ONLY), connector);
}

export function create(builder: PlanBuilder, name: 'create' | 'impulse', items: unknown): CollectionRef {
  const step = new StepBuilder(builder, name);
  return addRead(step, new ItemSource(step.check.items(items, 'the argument'), builder.plan.coders.get()));
}

export function write(input: CollectionRef, sink: unknown, options: unknown): void {
  const connector = (sink as Partial<Sink<unknown>> | null | undefined)?.[SINK];
  if (!connector) throw new Arguments('write').mismatch('the argument', 'a sink, such as jsonl(path)', sink);
  input.builder.addSecrets(connector.secrets);
  const step = new StepBuilder(input.builder, `write ${connector.label}`, options, DEAD_LETTERS_ONLY);
  const { id, deadLetters } = step;
  step.add({ kind: 'write', step: id, inputs: [input.id], sink: new Opaque(connector), deadLetters }, 0);
}

export function deadLetterQueue(builder: PlanBuilder, options: unknown): CollectionRef {
  const step = new StepBuilder(builder, 'deadLetters', options, ['maxShare']);
  const maxShare = step.check.between(step.options.maxShare ?? 1, 'maxShare', 0, 1);
  return { builder, id: builder.addCollection({ deadLetters: { step: step.id, maxShare } }), step: step.id };
}

function addRead(step: StepBuilder, connector: SourceConnector<unknown>): CollectionRef {
  const { id, deadLetters } = step;
  const [elements] = step.add({ kind: 'read', step: id, inputs: [], source: new Opaque(connector), deadLetters });
  const { timestamp: callback } = connector;
  return callback ? step.parDo(elements, { form: 'tap', callback }, { timestamps: {} })[0] : elements;
}
