import type { AnyNode, Pattern } from 'acorn';
import { parseFunction } from './syntax';

/**
 * For a generator of the form
 *
 *     function* ([key, [as, bs]]) { for (const a of as) for (const b of bs) ... }
 *
 * the positions of the groups that it loops over before it does anything else. If one is empty, it does nothing.
 */
export function groupsLoopedOver(callback: unknown): number[] {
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
