import type { AnyNode } from 'acorn';
import { dottedName, kindOfCall } from './calls';
import { escapeOfOwner } from './escapes';
import { childrenOf, defers, parseFunction } from './syntax';

/** Stands for a write to a property whose name the source does not show. */
export const ANY_PROPERTY = '';

/** What a function changes, in whichever objects. */
export interface Writes {
  /** The names of the properties that it sets. */
  readonly names: Set<string>;
  /** Those that it sets in objects from outside the call, which a later call may set again. */
  readonly outerNames: Set<string>;
  /** Whether it may change an object that it did not make itself. */
  mayChangeOthers: boolean;
  /** Whether it may write after an `emit` that it did not await. */
  writesAfterEmit: boolean;
}

export function writesOf(callback: unknown): Writes {
  const writes: Writes = { names: new Set(), outerNames: new Set(), mayChangeOthers: false, writesAfterEmit: false };
  const fn = parseFunction(Function.prototype.toString.call(callback)) as AnyNode | undefined;
  if (!fn) return { ...writes, mayChangeOthers: true };
  const declared = new Map<string, 'made' | 'other'>();
  /** Where the first emit is that nothing awaits, or the loop around it. */
  let firstEmit = Infinity;
  const written: [target: string, at: number][] = [];

  function visit(node: AnyNode, parent: AnyNode, loopStart: number): void {
    if (
      node.type === 'Identifier' &&
      /Pattern$|Function|RestElement/.test(parent.type) &&
      (!('body' in parent) || parent.body !== node)
    ) {
      declared.set(node.name, 'other');
    }
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier') {
      const isMade =
        parent.type === 'VariableDeclaration' &&
        parent.kind === 'const' &&
        /^(Array|Object|New)Expression$/.test(node.init?.type ?? '');
      declared.set(node.id.name, isMade && !declared.has(node.id.name) ? 'made' : 'other');
    }
    if (node.type === 'MemberExpression' && escapeOfOwner(node, parent) === 'changes')
      written.push([dottedName(node), node.start]);
    if (node.type === 'CallExpression' || node.type === 'NewExpression') {
      const kind = kindOfCall(node);
      const [first] = node.arguments;
      if (kind === 'emits' && parent.type !== 'AwaitExpression') firstEmit = Math.min(firstEmit, loopStart, node.end);
      if (kind === 'changes') written.push([dottedName(node.callee), node.start]);
      if (
        kind === 'unknown' ||
        (kind === 'reads' && first?.type === 'Identifier' && dottedName(node.callee) !== 'Array.from')
      )
        writes.mayChangeOthers = true;
      if (kind === 'unknown' && first && dottedName(first))
        written.push([`${dottedName(first)}.${ANY_PROPERTY}`, node.start]);
    }
    const repeats = /^(For|While|DoWhile)/.test(node.type) || (node !== fn && defers(node));
    for (const child of childrenOf(node))
      visit(child, node.type === 'Property' ? parent : node, repeats ? Math.min(loopStart, node.start) : loopStart);
  }

  visit(fn, fn, Infinity);
  for (const [target, at] of written) {
    const [base, ...keys] = target.split('.');
    const name = keys.at(-1) ?? ANY_PROPERTY;
    writes.names.add(name);
    if (!declared.has(base)) writes.outerNames.add(name);
    if (declared.get(base) !== 'made' || keys.length > 1) writes.mayChangeOthers = true;
    if (at >= firstEmit) writes.writesAfterEmit = true;
  }
  return writes;
}
