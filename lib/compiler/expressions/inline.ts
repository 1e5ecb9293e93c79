import type { AnyNode, CallExpression, Function as FunctionNode, MemberExpression, SwitchStatement } from 'acorn';
import { constantOf } from '../optimizer/callbacks/closures';
import { constantKey, declaredNames, parseFunction } from '../optimizer/callbacks/syntax';
import { asText, callBuiltIn, callMethod, itemAt, newDate } from './built-ins';
import type { Evaluation } from './evaluation';
import { exactProperty } from './exact';
import { and, choose, FALSE, isAbsent, isTruthy, not, or } from './logic';
import { binary, concatenate, equals, unary } from './operators';
import {
  arrayOf,
  constant,
  isCompound,
  itemOf,
  leavesOf,
  literal,
  NotInlined,
  objectOf,
  present,
  type Compound,
  type ExactScalar,
  type Scalar,
  type Value,
} from './value';

const MAX_DEPTH = 8;
/** An expression repeats the text of each variable in it, which could grow without bounds. */
const MAX_CODE_LENGTH = 20_000;
const NAMESPACES: readonly unknown[] = [Math, Number, Date];
const UNDEFINED = literal(undefined);

/**
 * Works out what a user's function returns, as expressions over its arguments. It takes the part of JavaScript that
 * has no loops and changes no object, and throws `NotInlined` for the rest. An argument that is undefined must be unused.
 */
export function inline(fn: unknown, args: readonly (Value | undefined)[], at: Evaluation, depth = 0): Value {
  const node = parseFunction(Function.prototype.toString.call(fn));
  if (!node) throw new NotInlined('is native or bound, so its source cannot be read');
  if (node.async || node.generator) throw new NotInlined(`is ${node.async ? 'async' : 'a generator'}`);
  if (depth > MAX_DEPTH) throw new NotInlined('nests calls too deeply');
  return new Call(fn, node, at, depth).run(args);
}

/** One call of one function. Both arms of a branch are followed, each under the condition that leads to it. */
class Call {
  readonly #fn: unknown;
  readonly #node: FunctionNode;
  readonly #at: Evaluation;
  readonly #depth: number;
  readonly #declared: ReadonlySet<string>;
  readonly #variables = new Map<string, Value>();
  readonly #assignable = new Set<string>();
  readonly #returns: { readonly when: Scalar; readonly value: Value }[] = [];
  /** When the innermost switch was left by a `break`. */
  #broken = FALSE;

  constructor(fn: unknown, node: FunctionNode, at: Evaluation, depth: number) {
    this.#fn = fn;
    this.#node = node;
    this.#at = at;
    this.#depth = depth;
    this.#declared = declaredNames(node as AnyNode);
  }

  run(args: readonly (Value | undefined)[]): Value {
    const { params, body } = this.#node;
    const { path } = this.#at;
    params.forEach((param, index) => {
      const arg = index < args.length ? args[index] : UNDEFINED;
      if (!arg) throw new NotInlined('uses its context');
      this.#bind(param, arg);
    });
    if (body.type !== 'BlockStatement') return this.#evaluate(body);
    this.#execute(body);
    if (!this.#at.path.constant || this.#at.path.constant.value) this.#return(UNDEFINED);
    this.#at.path = path;
    const last = this.#returns.pop()?.value ?? UNDEFINED;
    return this.#returns.reduceRight((later, { when, value }) => choose(when, value, later), last);
  }

  #execute(node: AnyNode): void {
    const at = this.#at;
    if (at.path.constant?.value === false) return;
    switch (node.type) {
      case 'BlockStatement':
        return this.#inBlock(() => node.body.forEach((statement) => this.#execute(statement)));
      case 'ReturnStatement':
        return this.#return(node.argument ? this.#evaluate(node.argument) : UNDEFINED);
      case 'ExpressionStatement':
        return void this.#evaluate(node.expression);
      case 'VariableDeclaration':
        if (node.kind !== 'const' && node.kind !== 'let') break;
        for (const { id, init } of node.declarations) {
          this.#bind(id, init ? this.#evaluate(init) : UNDEFINED);
          if (node.kind === 'let' && id.type === 'Identifier') this.#assignable.add(id.name);
        }
        return;
      case 'IfStatement': {
        const [entry, test] = [at.path, isTruthy(this.#evaluate(node.test))];
        const arms = [and(entry, test), and(entry, not(test))];
        const exits = [node.consequent, node.alternate].map((arm, index) => {
          at.path = arms[index];
          if (arm) this.#execute(arm);
          return at.path;
        });
        at.path = exits.every((exit, index) => exit === arms[index]) ? entry : or(exits[0], exits[1]);
        return;
      }
      case 'SwitchStatement':
        return this.#switch(node);
      case 'BreakStatement':
        if (node.label) break;
        [this.#broken, at.path] = [or(this.#broken, at.path), FALSE];
        return;
      case 'ThrowStatement':
        at.giveUpIf(literal(true));
        at.path = FALSE;
        return;
      case 'EmptyStatement':
        return;
    }
    throw unsupported(node);
  }

  #switch({ discriminant, cases }: SwitchStatement): void {
    const at = this.#at;
    const [entry, outer, value] = [at.path, this.#broken, this.#evaluate(discriminant)];
    const tests = cases.map(({ test }) => {
      if (test && test.type !== 'Literal') throw new NotInlined('has a case that is no literal');
      return test && equals(value, this.#evaluate(test));
    });
    const matchedBefore = (end: number): Scalar =>
      tests.slice(0, end).reduce<Scalar>((a, b) => or(a, b ?? FALSE), FALSE);
    const unmatched = and(entry, not(matchedBefore(cases.length)));
    [at.path, this.#broken] = [FALSE, FALSE];
    this.#inBlock(() =>
      cases.forEach(({ consequent }, index) => {
        const test = tests[index];
        at.path = or(at.path, test ? and(entry, and(test, not(matchedBefore(index)))) : unmatched);
        consequent.forEach((statement) => this.#execute(statement));
      }),
    );
    at.path = or(or(at.path, this.#broken), tests.every(Boolean) ? unmatched : FALSE);
    this.#broken = outer;
  }

  #inBlock(execute: () => void): void {
    const outer = new Set(this.#variables.keys());
    execute();
    for (const name of this.#variables.keys()) {
      if (outer.has(name)) continue;
      this.#variables.delete(name);
      this.#assignable.delete(name);
    }
  }

  #return(value: Value): void {
    this.#returns.push({ when: this.#at.path, value });
    this.#at.path = FALSE;
  }

  #bind(pattern: AnyNode, value: Value): void {
    switch (pattern.type) {
      case 'Identifier':
        if (this.#variables.has(pattern.name)) throw new NotInlined(`declares ${pattern.name} twice`);
        return void this.#variables.set(pattern.name, value);
      case 'AssignmentPattern': {
        const isMissing = equals(value, UNDEFINED);
        const given = value.absent?.as === 'undefined' ? present(value) : value;
        return this.#bind(pattern.left, choose(isMissing, this.#evaluateIf(isMissing, pattern.right), given));
      }
      case 'ArrayPattern': {
        const array = this.#required(value);
        if (array.kind !== 'array' && !(array as Scalar).itemKind) throw new NotInlined('takes apart what is no tuple');
        return pattern.elements.forEach((item, index) => item && this.#bind(item, this.#property(array, `${index}`)));
      }
      case 'ObjectPattern': {
        const object = this.#required(value);
        const taken: string[] = [];
        for (const property of pattern.properties) {
          if (property.type === 'RestElement') {
            this.#bind(property.argument, objectOf(entriesOf(object).filter(([name]) => !taken.includes(name))));
          } else {
            taken.push(this.#key(property.key, property.computed));
            this.#bind(property.value, this.#property(object, taken.at(-1)!));
          }
        }
        return;
      }
    }
    throw unsupported(pattern);
  }

  #evaluate(node: AnyNode): Value {
    const value = this.#valueOf(node);
    const lengths = [this.#at.path, ...leavesOf(value)].map(({ code }) => code.length);
    if (Math.max(...lengths) > MAX_CODE_LENGTH) throw new NotInlined('is too long');
    return value;
  }

  #evaluateIf(test: Scalar, node: AnyNode): Value {
    return test.constant?.value === false ? UNDEFINED : this.#at.within(test, () => this.#evaluate(node));
  }

  #valueOf(node: AnyNode): Value {
    const at = this.#at;
    switch (node.type) {
      case 'Literal':
        // A pattern that remembers where it matched must be a new one each time.
        if (node.regex?.flags.includes('y')) break;
        return { ...constant(node.value, at.code), ...(node.regex && { code: node.raw! }) };
      case 'Identifier':
        return this.#variable(node.name);
      case 'TemplateLiteral': {
        const texts = node.quasis.map(({ value }) => constant(value.cooked, at.code));
        return concatenate(
          [texts[0], ...node.expressions.flatMap((part, i) => [asText(this.#evaluate(part), at), texts[i + 1]])],
          at,
        );
      }
      case 'ArrayExpression':
        return arrayOf(...this.#list(node.elements));
      case 'ObjectExpression':
        return objectOf(node.properties.flatMap((property) => this.#entries(property)));
      case 'UnaryExpression':
        if (node.operator === '-' && node.argument.type === 'Literal' && typeof node.argument.value === 'number') {
          return literal(-node.argument.value);
        }
        return unary(node.operator, this.#evaluate(node.argument), at);
      case 'BinaryExpression':
        return binary(node.operator, this.#evaluate(node.left), this.#evaluate(node.right), at);
      case 'LogicalExpression': {
        const left = this.#evaluate(node.left);
        const keeps = node.operator === '??' ? not(isAbsent(left)) : isTruthy(left);
        const goesOn = node.operator === '&&' ? keeps : not(keeps);
        const right = this.#evaluateIf(goesOn, node.right);
        if (node.operator !== '??' && left === keeps) return choose(goesOn, right, literal(node.operator === '||'));
        if (node.operator !== '&&') return choose(goesOn, right, present(left));
        // An object is falsy only where it is absent.
        const isObject = left.absent && (isCompound(left) || left.kind === 'date' || left.kind === 'exact');
        return choose(goesOn, right, isObject ? literal(left.absent.as === 'null' ? null : undefined) : left);
      }
      case 'ConditionalExpression': {
        const test = isTruthy(this.#evaluate(node.test));
        return choose(test, this.#evaluateIf(test, node.consequent), this.#evaluateIf(not(test), node.alternate));
      }
      case 'SequenceExpression':
        return this.#list(node.expressions).at(-1)!;
      case 'AssignmentExpression': {
        const name = node.left.type === 'Identifier' ? node.left.name : '';
        if (!this.#assignable.has(name)) throw new NotInlined('changes an object, or a variable that is not its own');
        const [old, right] = [this.#variable(name), this.#evaluate(node.right)];
        const value = node.operator === '=' ? right : binary(node.operator.slice(0, -1), old, right, at);
        this.#variables.set(name, choose(at.path, value, this.#variable(name)));
        return value;
      }
      case 'ChainExpression': {
        // Each optional link narrows the path, which says where the whole chain gives undefined.
        const skips: Scalar[] = [];
        const value = at.within(literal(true), () => this.#link(node.expression, skips));
        return choose(skips.reduce(or, FALSE), UNDEFINED, value);
      }
      case 'MemberExpression':
      case 'CallExpression':
        return this.#link(node, []);
      case 'NewExpression': {
        const isDate = (this.#evaluate(node.callee) as Scalar).constant?.value === Date;
        const date = isDate && newDate(this.#list(node.arguments), at);
        if (date) return date;
      }
    }
    throw unsupported(node);
  }

  #link(node: AnyNode, skips: Scalar[]): Value {
    if (node.type === 'CallExpression') return this.#call(node, skips);
    if (node.type !== 'MemberExpression') return this.#evaluate(node);
    return this.#property(this.#owner(node, skips), this.#key(node.property, node.computed));
  }

  #owner({ object, optional }: MemberExpression, skips: Scalar[]): Value {
    const owner = this.#link(object, skips);
    if (!optional) return this.#required(owner);
    skips.push(isAbsent(owner));
    this.#at.path = and(this.#at.path, not(isAbsent(owner)));
    return present(owner);
  }

  #call({ callee, arguments: list, optional }: CallExpression, skips: Scalar[]): Value {
    const at = this.#at;
    if (optional) throw new NotInlined('has an optional call');
    if (callee.type !== 'MemberExpression') {
      return this.#callFunction(this.#link(callee, skips), this.#list(list));
    }
    const [owner, name] = [this.#owner(callee, skips), this.#key(callee.property, callee.computed)];
    const object = isCompound(owner) ? undefined : owner.constant?.value;
    if (NAMESPACES.includes(object)) return this.#callFunction(this.#property(owner, name), this.#list(list));
    const args = this.#list(list);
    const result = callMethod(owner, name, args, at);
    if (result) return result;
    if (owner.kind !== 'unknown' || typeof (object as Record<string, unknown> | undefined)?.[name] !== 'function') {
      throw new NotInlined(`calls the method ${name}`);
    }
    return at.call(`${owner.code}[${JSON.stringify(name)}]`, args);
  }

  #callFunction(callee: Value, args: readonly Value[]): Value {
    const at = this.#at;
    const fn = isCompound(callee) ? undefined : callee.constant?.value;
    if (typeof fn !== 'function') throw new NotInlined('calls a function that is not known in advance');
    const known = callBuiltIn(fn, args, at);
    if (known) return known;
    let result: Value | undefined;
    at.tryInlining(() => (result = inline(fn, args, at, this.#depth + 1)));
    return result ?? at.call((callee as Scalar).code, args);
  }

  #variable(name: string): Value {
    const own = this.#variables.get(name);
    if (own) return own;
    if (name === 'undefined' && !this.#declared.has(name)) return UNDEFINED;
    const outer = this.#declared.has(name) ? undefined : constantOf(this.#fn, name);
    if (!outer) throw new NotInlined(`uses ${name}, which is not known to be constant`);
    return constant(outer.value, this.#at.code);
  }

  /** `owner` is neither null nor undefined. */
  #property(owner: Value, name: string): Value {
    const at = this.#at;
    if (isCompound(owner)) {
      if (owner.kind === 'array' && name === 'length') return literal(owner.items.length);
      const item = itemOf(owner, name) ?? (name in (owner.kind === 'array' ? [] : {}) ? undefined : UNDEFINED);
      if (item) return item;
    } else if (owner.exact) {
      return exactProperty(owner as ExactScalar, name, at);
    } else if (name === 'length' && (owner.kind === 'string' || owner.itemKind)) {
      const code = `${owner.code}.length`;
      return { kind: 'number', code: owner.itemKind ? at.now(code) : code, isInt32: owner.kind === 'string' };
    } else if (owner.itemKind && /^(0|[1-9]\d*)$/.test(name)) {
      return itemAt(owner, at.now(`${owner.code}[${name}]`), at);
    } else if (owner.kind === 'unknown' && owner.constant) {
      const object = owner.constant.value as Record<string, unknown>;
      return NAMESPACES.includes(object) ? constant(object[name], at.code) : at.propertyOf(object, name);
    }
    throw new NotInlined(`reads ${name} of a value whose shape is not known`);
  }

  #required(value: Value): Value {
    this.#at.giveUpIf(isAbsent(value));
    return present(value);
  }

  #key(key: AnyNode, computed: boolean): string {
    const name = constantKey(key, computed) ?? (computed ? (this.#evaluate(key) as Scalar).constant?.value : undefined);
    const isName = key.type !== 'PrivateIdentifier' && (typeof name === 'string' || typeof name === 'number');
    if (!isName) throw new NotInlined('uses a key that is not constant');
    return `${name}`;
  }

  #entries(property: AnyNode): (readonly [string, Value])[] {
    if (property.type === 'SpreadElement') return entriesOf(this.#required(this.#evaluate(property.argument)));
    if (property.type !== 'Property' || property.kind !== 'init') throw unsupported(property);
    const name = this.#key(property.key, property.computed);
    // The one sets the prototype, and the other could make a promise of the object.
    if (name === '__proto__' || name === 'then') throw new NotInlined(`makes a property called ${name}`);
    return [[name, this.#evaluate(property.value)]];
  }

  #list(nodes: readonly (AnyNode | null)[]): Value[] {
    return nodes.flatMap((node) => {
      if (!node) throw new NotInlined('makes an array with holes');
      if (node.type !== 'SpreadElement') return [this.#evaluate(node)];
      const array = this.#required(this.#evaluate(node.argument));
      if (array.kind !== 'array') throw new NotInlined('spreads what is no tuple');
      return array.items;
    });
  }
}

function entriesOf(value: Value): (readonly [string, Value])[] {
  if (!isCompound(value)) throw new NotInlined('spreads a value whose shape is not known');
  return (value as Compound).names.map((name, index) => [name, value.items[index]]);
}

function unsupported({ type }: AnyNode): NotInlined {
  if (/^(For|While|DoWhile)/.test(type)) return new NotInlined('has a loop');
  if (type.includes('Function')) return new NotInlined('has a function inside it');
  return new NotInlined(`has a ${type.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase()}`);
}
