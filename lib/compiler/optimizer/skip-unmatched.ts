import type { AnyNode, Pattern } from 'acorn';
import type { CompiledPlan, Stage } from '../stage';
import { parseFunction } from './callbacks/syntax';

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

/**
 * For a generator of the form
 *
 *     function* ([key, [as, bs]]) { for (const a of as) for (const b of bs) ... }
 *
 * the positions of the groups that it loops over before it does anything else. If one is empty, it does nothing.
 */
function groupsLoopedOver(callback: unknown): number[] {
  const fn = parseFunction(Function.prototype.toString.call(callback));
  if (!fn?.generator || fn.async) return [];
  const [pair, ...others] = fn.params;
  if (pair?.type !== 'ArrayPattern' || pair.elements.length !== 2) return [];
  const [key, groups] = pair.elements;
  if (groups?.type !== 'ArrayPattern' || ![key, ...groups.elements, ...others].every(cannotFail)) return [];
  const names = groups.elements.map((group) => (group?.type === 'Identifier' ? group.name : undefined));

  const positions: number[] = [];
  for (let node = unwrap(fn.body); node.type === 'ForOfStatement'; node = unwrap(node.body)) {
    const { left, right } = node;
    const variable = left.type === 'VariableDeclaration' && !left.kind.includes('using') && left.declarations[0].id;
    if (!variable || variable.type !== 'Identifier' || names.includes(variable.name)) break;
    if (right.type !== 'Identifier' || !names.includes(right.name)) break;
    positions.push(names.indexOf(right.name));
  }
  return positions;
}

function cannotFail(pattern: Pattern | null): boolean {
  return pattern === null || pattern.type === 'Identifier';
}

function unwrap(node: AnyNode): AnyNode {
  return node.type === 'BlockStatement' && node.body.length === 1 ? unwrap(node.body[0]) : node;
}
