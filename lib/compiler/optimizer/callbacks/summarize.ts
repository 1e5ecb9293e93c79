import { types } from 'node:util';
import type { AnyNode, Function as FunctionNode, YieldExpression } from 'acorn';
import { constantOf, constantProperty } from './closures';
import { isStableMethod } from './effects';
import { followLists } from './lists';
import type { Path, Summary, Use } from './summary';
import { childrenOf, contains, declaredNames, defers, hidesUses, parseFunction, targetsOf } from './syntax';
import { UseFinder } from './use-finder';

const MAX_KEPT = 1000;
const MAX_CALL_DEPTH = 3;
const kept = new Map<string, Summary>();

/**
 * Reads from a function's source what it does with one of its arguments. The one thing that source cannot show is
 * other code taking the argument through the obsolete `fn.arguments` of a function that is not strict.
 * With `isList`, it also follows the items of the lists at those paths.
 */
export function summarize(callback: unknown, parameter = 0, isList?: (path: Path) => boolean, depth = 0): Summary {
  const source = Function.prototype.toString.call(callback);
  const key = `${parameter} ${source}`;
  if (kept.size >= MAX_KEPT) kept.clear();
  if (!isList && !kept.has(key)) kept.set(key, summarizeSource(source, parameter));
  const summary = isList ? summarizeSource(source, parameter, isList) : kept.get(key)!;
  if (depth === MAX_CALL_DEPTH) return summary;

  /** Handing a value to a function that is known in advance is no more than what that one does with it. */
  function throughCall(use: Use): readonly Use[] {
    const { path, passedTo } = use;
    const helper = passedTo && helperOf(callback, passedTo.name);
    const isInnerList = isList && ((inner: Path): boolean => isList([...path, ...inner]));
    const inner = helper && summarize(helper, passedTo.parameter, isInnerList, depth + 1);
    if (!inner || inner.unreadable || inner.captures || inner.isAsync || types.isGeneratorFunction(helper))
      return [use];
    return [
      { path },
      ...inner.uses.map(({ path: rest, escape, reorders }) => ({ path: [...path, ...rest], escape, reorders })),
    ];
  }
  return { ...summary, uses: summary.uses.flatMap(throughCall) };
}

function helperOf(callback: unknown, dotted: string): object | undefined {
  const [name, ...rest] = dotted.split('.');
  const fn = parseFunction(Function.prototype.toString.call(callback))!;
  if (name in globalThis || rest.length > 1 || declaredNames(fn as AnyNode).has(name)) return undefined;
  let found = constantOf(callback, name)?.value;
  if (rest.length > 0) found = Object(found) === found ? constantProperty(found as object, rest[0])?.value : undefined;
  return typeof found === 'function' ? found : undefined;
}

/** `summarize` for a method of a user's object, which that object's code may replace. */
export function summarizeMethod(object: object, name: string, isList?: (path: Path) => boolean): Summary {
  if (isStableMethod(object, name)) return summarize((object as Record<string, unknown>)[name], 0, isList);
  return unreadable(`may replace its ${name} while it runs; choose what to do inside ${name}`);
}

function summarizeSource(source: string, parameter: number, isList?: (path: Path) => boolean): Summary {
  const fn = parseFunction(source);
  if (!fn) return unreadable('has a native or bound callback, whose source cannot be read; write an arrow function');
  if (contains(fn as AnyNode, hidesUses)) return unreadable('uses arguments, eval or with; name the parameter instead');
  if (fn.params.slice(0, parameter + 1).some(({ type }) => type === 'RestElement')) {
    return unreadable('takes the row in a rest parameter; give it a parameter of its own');
  }
  const finder = new UseFinder();
  if (parameter < fn.params.length) finder.bind(fn.params[parameter], []);
  if (isList) followLists(fn.body, finder, isList);
  for (const statement of fn.body.type === 'BlockStatement' && !isList ? fn.body.body : []) {
    if (statement.type !== 'VariableDeclaration' || statement.kind.includes('using')) continue;
    for (const { id, init } of statement.declarations) if (init) finder.declare(id, init);
  }
  const yieldsInput = fn.generator && !fn.async && handOnYields(fn, finder);
  const isPlain = !fn.generator && !fn.async;
  const result = isPlain ? finder.handOn(onlyResult(fn)) : undefined;
  const parts = [...fn.params, fn.body];
  finder.scanFunction(fn);
  // A part that has a name of its own counts too, such as the row of a pair.
  const isArgument = (node: AnyNode): boolean =>
    finder.pathOf(node)?.length === 0 || (!isList && node.type === 'MemberExpression' && !!finder.pathOf(node));
  const captures = parts.some((part) => contains(part, (node) => defers(node) && contains(node, isArgument)));
  return { uses: finder.uses, result, yieldsInput, captures, isAsync: fn.async };
}

function unreadable(reason: string): Summary {
  return { uses: [{ path: [], escape: 'uses' }], unreadable: reason };
}

function onlyResult({ body }: FunctionNode): AnyNode | null | undefined {
  if (body.type !== 'BlockStatement') return body;
  const last = body.body.at(-1);
  return last?.type === 'ReturnStatement' && countOwn(body, 'ReturnStatement') === 1 ? last.argument : undefined;
}

function handOnYields({ body, params }: FunctionNode, finder: UseFinder): boolean {
  const yields = lastYields(body);
  const name = params[0]?.type === 'Identifier' ? params[0].name : '';
  const givesInput = ({ argument, delegate }: YieldExpression): boolean =>
    !delegate && argument?.type === 'Identifier' && argument.name === name;
  if (declaredNames(body).has(name) || contains(body, (node) => targetsOf(node).includes(name))) return false;
  if (yields.length === 0 || yields.length !== countOwn(body, 'YieldExpression')) return false;
  if (!yields.every(givesInput)) return false;
  for (const { argument } of yields) finder.handOn(argument);
  return true;
}

/** The yields after which nothing more runs. Minifiers turn `if (a) yield b` into `a && (yield b)`. */
function lastYields(node: AnyNode | null | undefined): YieldExpression[] {
  switch (node?.type) {
    case 'YieldExpression':
      return [node];
    case 'BlockStatement':
      return lastYields(node.body.at(-1));
    case 'ExpressionStatement':
      return lastYields(node.expression);
    case 'SequenceExpression':
      return lastYields(node.expressions.at(-1));
    case 'LogicalExpression':
      return lastYields(node.right);
    case 'IfStatement':
    case 'ConditionalExpression':
      return [...lastYields(node.consequent), ...lastYields(node.alternate)];
    default:
      return [];
  }
}

/** Counts the nodes of a type, outside inner functions. */
function countOwn(node: AnyNode, type: AnyNode['type']): number {
  if (defers(node) && node.type !== 'ClassBody') return 0;
  return childrenOf(node).reduce((sum, child) => sum + countOwn(child, type), Number(node.type === type));
}
