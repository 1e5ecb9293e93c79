import type { AnyNode, CallExpression } from 'acorn';
import { dottedName } from './calls';
import type { Path } from './summary';
import { childrenOf, constantKey } from './syntax';
import type { UseFinder } from './use-finder';

/** For each method of an array: the parameters of its callback that get items, and what it gives. */
const METHODS: readonly (readonly [names: RegExp, itemsAt: readonly number[], gives: 'list' | 'item' | 'other'])[] = [
  [/^(slice|reverse|toReversed)$/, [], 'list'],
  [/^(sort|toSorted)$/, [0, 1], 'list'],
  [/^filter$/, [0], 'list'],
  [/^(at|pop|shift)$/, [], 'item'],
  [/^find(Last)?$/, [0], 'item'],
  [/^(map|flatMap|forEach|some|every|findIndex)$/, [0], 'other'],
  [/^reduce$/, [1], 'other'],
];

/**
 * Tells a finder where the items of lists go: through loops, copies, indexes and the methods of arrays. One path stands
 * for a list and for any array of its items, and that path with 0 added for every item. What this does not know of a
 * list is left to the finder, which takes it for an escape.
 */
export function followLists(node: AnyNode, finder: UseFinder, isList: (path: Path) => boolean): void {
  const source = sourceOf(node);
  if (source) followLists(source, finder, isList);
  const path = source && finder.pathOf(source);
  if (source && path) {
    if (node.type === 'VariableDeclarator') finder.declare(node.id, source);
    else if (isList(path)) follow(node, source, path, finder);
  }
  const isCalled = node.type === 'CallExpression' && node.arguments[0] !== source;
  const others = childrenOf(node).filter((child) => child !== source && !(source && isCalled && child === node.callee));
  if (node.type !== 'ArrayExpression' || !source) for (const child of others) followLists(child, finder, isList);
}

/** The expression that a node would walk, copy, index or give a name. */
function sourceOf(node: AnyNode): AnyNode | undefined {
  switch (node.type) {
    case 'VariableDeclarator':
      return node.init ?? undefined;
    case 'ForOfStatement':
      return node.right;
    case 'ArrayExpression':
      return node.elements.length === 1 && node.elements[0]?.type === 'SpreadElement'
        ? node.elements[0].argument
        : undefined;
    case 'MemberExpression':
      return node.object;
    case 'CallExpression':
      if (dottedName(node.callee) === 'Array.from') return node.arguments[0];
      return node.callee.type === 'MemberExpression' && !node.callee.computed ? node.callee.object : undefined;
    default:
      return undefined;
  }
}

function follow(node: AnyNode, source: AnyNode, list: Path, finder: UseFinder): void {
  const item = [...list, 0];
  finder.uses.push({ path: list });
  if (node.type === 'ForOfStatement' && node.left.type === 'VariableDeclaration') {
    finder.settle(source);
    finder.bind(node.left.declarations[0].id, item);
  } else if (node.type === 'ArrayExpression') {
    finder.alias(node, list, []);
  } else if (node.type === 'MemberExpression' && node.computed && constantKey(node.property, true) === undefined) {
    finder.alias(node, item, [node.property]);
  } else if (node.type === 'CallExpression') {
    followCall(node, source, list, finder);
  }
}

function followCall(call: CallExpression, source: AnyNode, list: Path, finder: UseFinder): void {
  const isCopy = call.arguments[0] === source;
  const args = call.arguments.slice(isCopy ? 1 : 0);
  const name = isCopy ? (args.length > 0 ? 'map' : 'slice') : dottedName(call.callee).split('.').at(-1)!;
  const [, itemsAt, gives] = METHODS.find(([names]) => names.test(name)) ?? [];
  // Without a first value, reducing starts from an item.
  if (!itemsAt || (name === 'reduce' && args.length < 2)) return;
  if (itemsAt.length > 0) {
    const [callback] = args;
    // The parameter after the item's is its index, and the one after that the whole array.
    if (callback?.type !== 'ArrowFunctionExpression' || callback.params.length > itemsAt.at(-1)! + 2) return;
    if (callback.params.some(({ type }) => type === 'RestElement')) return;
    for (const at of itemsAt) if (callback.params[at]) finder.bind(callback.params[at], [...list, 0]);
  }
  if (/^(sort|reverse|shift)$/.test(name) && source.type !== 'ArrayExpression')
    finder.uses.push({ path: list, reorders: true });
  if (gives === 'other') finder.settle(isCopy ? source : call.callee);
  else finder.alias(call, gives === 'list' ? list : [...list, 0], args);
}
