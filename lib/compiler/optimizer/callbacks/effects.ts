import type { AnyNode, CallExpression, Function as FunctionNode, NewExpression } from 'acorn';
import { dottedName, kindOfCall } from './calls';
import { escapeOfOwner } from './escapes';
import type { Path } from './summary';
import { childrenOf, constantKey, contains, defers, hidesUses, parseFunction } from './syntax';
import { UseFinder } from './use-finder';

/** What a function may do to the objects in one of its arguments. A path at which there is no object means nothing. */
export interface Effects {
  /** It sets a property of these, or calls a method that changes them. */
  readonly changed: Path[];
  /** It puts these where they outlast the call. */
  readonly stored: Path[];
  /** These go where the source cannot be followed: to another function, or into a loop or a variable. */
  readonly exposed: Path[];
  /** These go to another function, whose answer it only tests or computes with. */
  readonly tested: Path[];
  /** These are in what it returns, yields or emits. */
  readonly returned: Path[];
  /** It compares these by identity. */
  readonly compared: Path[];
  /** Whether it could tell any object from a copy of it. */
  mayCompare: boolean;
  /** Whether its result may hold an object that it neither made nor found in the argument, or hold one twice. */
  mayShare: boolean;
}

const MAX_KEPT = 1000;
const kept = new Map<string, Effects>();

export function effectsOf(callback: unknown, parameter = 0): Effects {
  const source = Function.prototype.toString.call(callback);
  const key = `${parameter} ${source}`;
  if (kept.size >= MAX_KEPT) kept.clear();
  if (!kept.has(key)) kept.set(key, findEffects(parseFunction(source), parameter));
  return kept.get(key)!;
}

/** For a function of which nothing is known. */
export function unknownEffects(): Effects {
  return { ...noEffects(), exposed: [[]], mayCompare: true, mayShare: true };
}

export function noEffects(): Effects {
  return {
    changed: [],
    stored: [],
    exposed: [],
    tested: [],
    returned: [],
    compared: [],
    mayCompare: false,
    mayShare: false,
  };
}

function findEffects(fn: FunctionNode | undefined, parameter: number): Effects {
  const isRest = fn?.params.slice(0, parameter + 1).some(({ type }) => type === 'RestElement');
  if (!fn || isRest || contains(fn as AnyNode, hidesUses)) return unknownEffects();
  return new EffectFinder(fn, parameter).effects;
}

class EffectFinder {
  readonly effects = noEffects();
  readonly #names = new UseFinder();
  /** The nodes from the function down to the one that is being visited. */
  readonly #trail: AnyNode[] = [];
  readonly #locals = new Set<string>();

  constructor(fn: FunctionNode, parameter: number) {
    if (parameter < fn.params.length) this.#names.bind(fn.params[parameter], []);
    for (const statement of fn.body.type === 'BlockStatement' ? fn.body.body : []) {
      if (statement.type !== 'VariableDeclaration') continue;
      for (const { id, init } of statement.declarations) if (init) this.#names.declare(id, init);
    }
    for (const { path, escape } of this.#names.uses) if (escape) this.effects.exposed.push(path);
    this.#visit(fn as AnyNode);
    const { returned } = this.effects;
    this.effects.mayShare ||= returned.some((a, i) =>
      returned.some((b, j) => i !== j && a.every((key, at) => key === b[at])),
    );
  }

  #visit(node: AnyNode): void {
    if (node.type === 'VariableDeclarator') this.#locals.add(dottedName(node.id));
    if (this.#names.isSettled(node)) return;
    const depth = this.#trail.push(node) - 1;
    const path = this.#names.pathOf(node);
    if (path && node.type !== 'ChainExpression') this.#follow(path, depth);
    else for (const child of childrenOf(node)) this.#visit(child);
    if (comparesIdentity(node)) this.effects.mayCompare = true;
    if (!path && mayBeForeign(node) && this.#destination(depth) === 'returned') this.effects.mayShare = true;
    this.#trail.pop();
  }

  #follow(path: Path, depth: number): void {
    const [node, parent] = [this.#trail[depth], this.#trail[depth - 1]];
    const ofOwner = node.type === 'MemberExpression' ? escapeOfOwner(node, parent) : undefined;
    const owner = path.slice(0, -1);
    if (ofOwner === 'changes') return void this.effects.changed.push(owner);
    if (ofOwner === 'calls') {
      const kind = parent.type === 'CallExpression' ? kindOfCall(parent) : 'unknown';
      if (kind === 'changes') this.effects.changed.push(owner);
      // Of the methods that compare, `get` gives a part of its receiver.
      if (kind !== 'pure' && (kind !== 'compares' || path.at(-1) === 'get')) this.effects.exposed.push(owner);
      return;
    }
    const destination = this.#destination(depth);
    if (destination) this.effects[destination].push(path);
  }

  /** Where the value of the node at this depth ends up. Undefined if it is only read. */
  #destination(depth: number): Exclude<keyof Effects, `may${string}`> | undefined {
    const [node, parent] = [this.#trail[depth], this.#trail[depth - 1]];
    switch (parent.type) {
      case 'ConditionalExpression':
        return parent.test === node ? undefined : this.#destination(depth - 1);
      case 'Property':
        return parent.value === node ? this.#destination(depth - 1) : undefined;
      case 'ChainExpression':
      case 'LogicalExpression':
      case 'SequenceExpression':
      case 'AwaitExpression':
      case 'ArrayExpression':
      case 'ObjectExpression':
      case 'SpreadElement':
        return this.#destination(depth - 1);
      case 'BinaryExpression':
        return comparesIdentity(parent) ? 'compared' : undefined;
      case 'SwitchStatement':
      case 'SwitchCase':
        return 'compared';
      case 'UnaryExpression':
      case 'UpdateExpression':
      case 'IfStatement':
      case 'WhileStatement':
      case 'ForStatement':
      case 'ForInStatement':
      case 'ExpressionStatement':
        return undefined;
      case 'TemplateLiteral':
        return this.#trail[depth - 2].type === 'TaggedTemplateExpression' ? 'exposed' : undefined;
      case 'MemberExpression':
        return parent.object === node ? 'exposed' : undefined;
      case 'AssignmentExpression':
        if (parent.left === node || (parent.left.type === 'Identifier' && this.#locals.has(parent.left.name)))
          return 'exposed';
        return /^(\|\||&&|\?\?)?=$/.test(parent.operator) ? 'stored' : undefined;
      case 'ReturnStatement':
      case 'YieldExpression':
      case 'ArrowFunctionExpression':
        return this.#trail.findLastIndex((outer, at) => at < depth && defers(outer)) === 0 ? 'returned' : 'exposed';
      case 'CallExpression':
      case 'NewExpression':
        return parent.callee === node ? undefined : this.#argumentOf(parent, depth - 1);
      default:
        return 'exposed';
    }
  }

  #argumentOf(call: CallExpression | NewExpression, depth: number): Exclude<keyof Effects, `may${string}`> | undefined {
    const kind = kindOfCall(call);
    if (kind === 'pure') return undefined;
    if (kind === 'compares') return 'compared';
    if (kind === 'emits') return 'returned';
    if (kind === 'changes') return 'stored';
    const name = dottedName(call.callee);
    // None of this can be undone, so the object must be a copy.
    if (/\b(freeze|seal|preventExtensions|definePropert\w+|setPrototypeOf)$/.test(name)) return 'changed';
    const isStatement =
      this.#trail.slice(0, depth).findLast(({ type }) => !/^(Await|Chain)/.test(type))!.type === 'ExpressionStatement';
    if (isStatement) return name.startsWith('this.') ? 'stored' : 'exposed';
    const result = this.#destination(depth);
    return kind === 'unknown' && (result === undefined || result === 'compared') ? 'tested' : 'exposed';
  }
}

function comparesIdentity(node: AnyNode): boolean {
  const isConstant = (side: AnyNode): boolean =>
    side.type === 'Literal' ||
    side.type === 'UnaryExpression' ||
    (side.type === 'Identifier' && side.name === 'undefined');
  if (node.type === 'BinaryExpression')
    return /^[!=]==?$/.test(node.operator) && !isConstant(node.left) && !isConstant(node.right);
  if (node.type === 'SwitchCase') return Boolean(node.test) && !isConstant(node.test!);
  if (node.type !== 'CallExpression' && node.type !== 'NewExpression') return false;
  const kind = kindOfCall(node);
  const callsBackByName = kind === 'reads' && node.arguments.some(({ type }) => type === 'Identifier');
  return kind === 'compares' || kind === 'unknown' || callsBackByName;
}

function mayBeForeign(node: AnyNode): boolean {
  if (node.type === 'CallExpression' || node.type === 'NewExpression') return kindOfCall(node) !== 'pure';
  if (node.type === 'Identifier') return node.name !== 'undefined';
  return /^(Member|This|Assignment|TaggedTemplate|Yield)Expression$/.test(node.type);
}

/**
 * Whether a method will still be the function that it is now when the job calls it. It may not be if the object's own
 * code assigns to that name, or hands the object to other code before the first call.
 */
export function isStableMethod(object: object, name: string): boolean {
  const replaces = (node: AnyNode, isEarly: boolean): boolean => {
    if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression') {
      const key =
        node.left.property.type === 'PrivateIdentifier' ? '' : constantKey(node.left.property, node.left.computed);
      if (key === name || (key === undefined && node.left.object.type === 'ThisExpression')) return true;
    }
    const handsOver = (argument: AnyNode): boolean =>
      argument.type === 'ThisExpression' || (isEarly && argument.type === 'Identifier');
    return (
      node.type === 'CallExpression' &&
      kindOfCall(node) === 'unknown' &&
      !dottedName(node.callee).endsWith('.bind') &&
      node.arguments.some(handsOver)
    );
  };
  for (
    let owner = object;
    owner !== null && Object.getPrototypeOf(owner) !== null;
    owner = Object.getPrototypeOf(owner)
  ) {
    for (const [key, { value, get }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (key === name && get) return false;
      const method =
        key !== 'constructor' && typeof value === 'function' && parseFunction(Function.prototype.toString.call(value));
      const isEarly = ['setup', 'startBundle', 'create'].includes(key);
      if (method && contains(method as AnyNode, (node) => replaces(node, isEarly))) return false;
    }
  }
  return true;
}
