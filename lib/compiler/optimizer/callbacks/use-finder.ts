import type { AnyNode, Pattern } from 'acorn';
import { escapeOfOwner, escapeOfValue } from './escapes';
import type { Layout, Path, Use } from './summary';
import { childrenOf, constantKey } from './syntax';

/**
 * Collects the uses of one argument. It goes by names and not by scopes, which is safe: a second declaration of a name
 * is an occurrence that is no property read, and so an escape.
 */
export class UseFinder {
  readonly uses: Use[] = [];
  readonly #names = new Map<string, Path>();
  /** Nodes that are accounted for, which `scan` leaves out. */
  readonly #settled = new Set<AnyNode>();

  /** The part of the argument that an expression stands for. */
  pathOf(node: AnyNode): Path | undefined {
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

  /** Follows the names in a parameter, or in a declaration at the top of the body. */
  bind(pattern: Pattern, path: Path): void {
    this.#destructure(pattern, path, (leaf, part) => {
      if (leaf.type !== 'Identifier' || this.#names.has(leaf.name)) return { path: part, escape: 'holds' };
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
    const path = this.pathOf(node);
    if (!path) return undefined;
    this.#settled.add(node);
    this.uses.push({ path, escape: 'returns', handedOn: true });
    return { path };
  }

  /** Finds all other uses. Call it last. */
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
      this.uses.push({ path: ofOwner ? path.slice(0, -1) : path, escape: ofOwner ?? escapeOfValue(parent) });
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
