import type { AnyNode, CallExpression, NewExpression } from 'acorn';
import { constantKey } from './syntax';

/**
 * What a call does with its arguments and its receiver, going by its name:
 * - `pure` reads them, and gives nothing that they hold. `compares` is the same, but can tell an object from its copy.
 * - `reads` changes neither, but its result may hold parts of them.
 * - `changes` changes its receiver, and may store its arguments there.
 * - `emits` is a DoFn's `emit`.
 */
export type CallKind = 'pure' | 'compares' | 'reads' | 'changes' | 'emits' | 'unknown';

const PURE_FUNCTIONS =
  /^((Math|console|Number|String|BigInt|Boolean|Date|JSON)(\.\w+)?|parse(Int|Float)|is(NaN|Finite)|Array\.isArray|Object\.(keys|hasOwn))$/;
const READING_FUNCTIONS = /^(Array\.(from|of)|Object\.(values|entries|fromEntries)|Map|Set|structuredClone)$/;
const METHODS: readonly (readonly [CallKind, RegExp])[] = [
  ['compares', /^(has|get|includes|indexOf|lastIndexOf|is)$/],
  ['changes', /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|set([A-Z]\w*)?)$/],
  [
    'pure',
    /^(get(UTC\w+|Time|FullYear|Month|Date|Day|Hours|Minutes|Seconds)|to\w*(String|Case|Fixed)|(starts|ends)With|trim\w*|pad\w+|split|join|substring|replace(All)?|test|char\w*At|localeCompare)$/,
  ],
  [
    'reads',
    /^(map|flatMap|filter|reduce|forEach|some|every|find\w*|slice|concat|flat|at|keys|values|entries|to(Sorted|Reversed|Spliced)|with)$/,
  ],
];

export function kindOfCall({ callee }: CallExpression | NewExpression): CallKind {
  const name = dottedName(callee);
  if (/(^|\.)emit(\.\w*)?$/.test(name) && !name.startsWith('this.')) return 'emits';
  if (PURE_FUNCTIONS.test(name)) return 'pure';
  if (READING_FUNCTIONS.test(name)) return 'reads';
  if (callee.type !== 'MemberExpression' || callee.object.type === 'ThisExpression') return 'unknown';
  const method = name.slice(name.lastIndexOf('.') + 1);
  return METHODS.find(([, names]) => names.test(method))?.[0] ?? 'unknown';
}

/** `a.b.c`, with nothing for a part that is no plain name. */
export function dottedName(node: AnyNode): string {
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'ThisExpression') return 'this';
  if (node.type !== 'MemberExpression') return '';
  const key =
    node.property.type === 'PrivateIdentifier' ? node.property.name : constantKey(node.property, node.computed);
  return `${dottedName(node.object)}.${key ?? ''}`;
}
