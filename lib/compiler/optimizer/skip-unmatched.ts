import type { CompiledPlan, Stage } from '../stage';
import { groupsLoopedOver } from './callbacks/nested-loops';

/**
 * Where a coGroup is written out as an inner join, the inputs that a key must have values in to be worth decoding.
 * Text says why that cannot be told; nothing comes back where the rewrite has no bearing.
 */
export function planRequired(
  { plan, rewrites }: CompiledPlan,
  { root, members }: Stage,
): boolean[] | string | undefined {
  if (root.kind !== 'group' || root.node.kind !== 'groupByKey' || !root.node.coGroup || root.node.required)
    return undefined;
  if (!rewrites.includes('skip-unmatched')) return undefined;
  const { inputs, outputs, valueCoders } = root.node;
  const readers = members.filter((member) => member.input === outputs[0]);
  const fn = readers.length === 1 && readers[0].kind === 'parDo' ? readers[0].node.fn.get() : undefined;
  if (fn?.form === 'operator') return undefined;
  if (fn?.form !== 'flatMap') return 'the groups do not go to one generator; for an inner join, use join';
  if (readers[0].deadLetters !== undefined) return 'the share of dead letters counts every key';
  if (valueCoders || plan.coders.get().length > 0) return 'a coder might fail on a value that would be skipped';
  const looped = groupsLoopedOver(fn.callback);
  if (looped.length === 0 || looped.some((position) => position >= inputs.length)) {
    return 'the generator does more than nest loops over the groups; for an inner join, use join';
  }
  return inputs.map((_, port) => looped.includes(port));
}

export function explainRequired(compiled: CompiledPlan, stage: Stage): string[] {
  const { node } = stage.root;
  const own = node.kind === 'groupByKey' && compiled.rewrites.includes('skip-unmatched') ? node.required : undefined;
  const required = own?.includes(true) ? own : planRequired(compiled, stage);
  if (typeof required !== 'object') return required ? [`skip-unmatched not applied: ${required}`] : [];
  const ports = required.flatMap((isRequired, port) => (isRequired ? port + 1 : []));
  return [`skip-unmatched: passes over keys with no values in input ${ports.join(' or ')}`];
}
