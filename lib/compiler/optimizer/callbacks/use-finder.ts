import type { AnyNode, Function as FunctionNode, ObjectExpression, Pattern } from 'acorn';
import { dottedName } from './calls';
import { escapeOfOwner, escapeOfValue } from './escapes';
import type { Layout, Path, Use } from './summary';
import { childrenOf, constantKey, defers } from './syntax';

/**
 * Collects the uses of one argument. It goes by names and not by scopes, which is safe: a second declaration of a name
 * is an occurrence that is no property read, and so an escape.
 */
export class UseFinder {
  readonly uses: Use[] = [];
  readonly #names = new Map<string, Path>();
  /** Nodes that are accounted for, which `scan` leaves out. */
  readonly #settled = new Set<AnyNode>();
  readonly #aliases = new Map<AnyNode, { readonly path: Path; readonly operands: readonly AnyNode[] }>();

  /** The part of the argument that an expression stands for. */
  pathOf(node: AnyNode): Path | undefined {
    if (this.#aliases.has(node)) return this.#aliases.get(node)!.path;
    if (node.type === 'Identifier') return this.#names.get(node.name);
    if (node.type === 'ChainExpression') return this.pathOf(node.expression);
    if (node.type !== 'MemberExpression') return undefined;
    const owner = this.pathOf(node.object);
    const key = constantKey(node.property, node.computed);
    return owner && key !== undefined ? [...owner, key] : undefined;
  }

  /** Whether the node only gives a name to a part of the argument. */
  isSettled(node: AnyNode): boolean {
    return this.#settled.has(node);
  }

  settle(node: AnyNode): void {
    this.#settled.add(node);
  }

  /** Lets an expression stand for a part of the argument. Its `operands` may have uses of their own. */
  alias(node: AnyNode, path: Path, operands: readonly AnyNode[]): void {
    this.#aliases.set(node, { path, operands });
  }

  /** Follows the names in a parameter or a declaration. */
  bind(pattern: Pattern, path: Path): void {
    this.#destructure(pattern, path, (leaf, part) => {
      const isFree = leaf.type === 'Identifier' && `${this.#names.get(leaf.name) ?? part}` === `${part}`;
      if (!isFree) return { path: part, escape: 'holds' };
      this.#names.set(leaf.name, part);
      this.#settled.add(leaf);
      return { path: part };
    });
  }

  declare(pattern: Pattern, value: AnyNode): void {
    const path = this.pathOf(value);
    if (!path) return;
    this.#settled.add(value);
    this.bind(pattern, path);
  }

  /** Takes an expression for the callback's result. */
  handOn(node: AnyNode | null | undefined): Layout {
    if (!node) return undefined;
    if (node.type === 'ArrayExpression' && !node.elements.some((item) => item?.type === 'SpreadElement')) {
      return { items: node.elements.map((item) => this.handOn(item)) };
    }
    if (node.type === 'ObjectExpression') return this.#handOnSpreads(node);
    const path = this.pathOf(node);
    if (!path) return undefined;
    this.#settled.add(node);
    this.uses.push({ path, escape: 'returns', handedOn: true });
    return { path };
  }

  #handOnSpreads({ properties }: ObjectExpression): Layout {
    const spreads = properties.flatMap((part) => (part.type === 'SpreadElement' ? part.argument : []));
    const own = properties.flatMap((part) => {
      const isPlain = part.type === 'Property' && part.kind === 'init' && !defers(part.value);
      return isPlain ? (constantKey(part.key, part.computed) ?? []) : [];
    });
    const paths = spreads.map((spread) => this.pathOf(spread));
    // A method or a getter could see the whole copy.
    const isKnown = spreads.length + own.length === properties.length && paths.every((path) => path !== undefined);
    if (!isKnown || spreads.length === 0 || own.includes('__proto__')) return undefined;
    spreads.forEach((spread) => this.#settled.add(spread));
    this.uses.push(...paths.map((path) => ({ path, escape: 'spreads', handedOn: true }) as const));
    return { spreads: paths, own: own.map(String), startsWithSpread: properties[0].type === 'SpreadElement' };
  }

  /** Finds all other uses. Call it last. */
  scanFunction(fn: FunctionNode): void {
    for (const part of [...fn.params, fn.body]) this.scan(part, fn as AnyNode);
    for (const [node, { operands }] of this.#aliases) operands.forEach((operand) => this.scan(operand, node));
  }

  scan(node: AnyNode, parent: AnyNode): void {
    if (this.#settled.has(node)) return;
    if (node.type === 'ChainExpression') return this.#scanValue(node.expression, node, parent);
    this.#scanValue(node, node, parent);
  }

  /** `slot` is what `parent` holds: the node, or the optional chain around it. */
  #scanValue(node: AnyNode, slot: AnyNode, parent: AnyNode): void {
    const path = this.pathOf(node);
    if (path) {
      const ofOwner = node.type === 'MemberExpression' ? escapeOfOwner(slot, parent) : undefined;
      if (ofOwner) this.uses.push({ path: path.slice(0, -1), escape: ofOwner });
      else this.uses.push({ path, escape: escapeOfValue(parent), passedTo: receiverOf(slot, parent) });
      return;
    }
    const source = node.type === 'VariableDeclarator' && node.init && this.pathOf(node.init);
    if (source && !this.#settled.has(node.init!)) {
      this.#destructure(node.id, source, (_, part) => ({ path: part, escape: 'holds' }));
      return this.scan(node.id, node);
    }
    // Only the object around a property tells a target from a value.
    const holder = node.type === 'Property' ? parent : node;
    for (const child of childrenOf(node)) this.scan(child, holder);
  }

  #destructure(pattern: Pattern, path: Path, useOf: (leaf: Pattern, path: Path) => Use): void {
    if (pattern.type === 'ObjectPattern') {
      if (pattern.properties.length === 0) this.uses.push({ path, escape: 'uses' });
      for (const property of pattern.properties) {
        const key = property.type === 'Property' ? constantKey(property.key, property.computed) : undefined;
        if (property.type === 'RestElement') this.uses.push({ path, escape: 'spreads' });
        else if (key === undefined) this.uses.push({ path, escape: 'computes' });
        else this.#destructure(property.value, [...path, key], useOf);
      }
    } else if (pattern.type === 'ArrayPattern') {
      if (!pattern.elements.some(Boolean)) this.uses.push({ path, escape: 'iterates' });
      pattern.elements.forEach((item, index) => {
        if (item?.type === 'RestElement') this.uses.push({ path, escape: 'spreads' });
        else if (item) this.#destructure(item, [...path, index], useOf);
      });
    } else {
      this.uses.push(useOf(pattern, path));
    }
  }
}

function receiverOf(argument: AnyNode, call: AnyNode): Use['passedTo'] {
  if (call.type !== 'CallExpression' || call.arguments.some(({ type }) => type === 'SpreadElement')) return undefined;
  const parameter = (call.arguments as AnyNode[]).indexOf(argument);
  // Transpilers call an import as `(0, module.name)(...)`.
  const callee = call.callee.type === 'SequenceExpression' ? call.callee.expressions.at(-1)! : call.callee;
  return parameter < 0 ? undefined : { name: dottedName(callee), parameter };
}
