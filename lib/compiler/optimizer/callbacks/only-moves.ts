import type { AnyNode } from 'acorn';
import type { UseFinder } from './use-finder';

const OPERATORS_THAT_CONVERT_NOTHING = ['===', '!==', '!', 'typeof', 'void'];

/** Whether code only picks, tests and packs parts of the argument. Arithmetic can throw, as on a bigint and a number. */
export function onlyMoves(node: AnyNode | null | undefined, finder: UseFinder): boolean {
  const all = (...nodes: (AnyNode | null | undefined)[]): boolean => nodes.every((inner) => onlyMoves(inner, finder));
  if (!node || finder.pathOf(node)) return true;
  switch (node.type) {
    case 'Literal':
      return true;
    case 'Identifier':
      return node.name === 'undefined';
    case 'ArrayExpression':
    case 'ArrayPattern':
      return node.elements.some(Boolean) ? all(...node.elements) : node.type === 'ArrayExpression';
    case 'ObjectExpression':
    case 'ObjectPattern':
      return node.properties.length > 0 ? all(...node.properties) : node.type === 'ObjectExpression';
    case 'Property':
      return !node.computed && all(node.value);
    case 'UnaryExpression':
      return OPERATORS_THAT_CONVERT_NOTHING.includes(node.operator) && all(node.argument);
    case 'BinaryExpression':
      return OPERATORS_THAT_CONVERT_NOTHING.includes(node.operator) && all(node.left, node.right);
    case 'LogicalExpression':
      return all(node.left, node.right);
    case 'ConditionalExpression':
      return all(node.test, node.consequent, node.alternate);
    case 'ReturnStatement':
      return all(node.argument);
    case 'VariableDeclaration':
      return node.declarations.every(({ id, init }) => init && finder.pathOf(init) && all(id));
    case 'BlockStatement':
      // A return that comes early could meet a name before its declaration.
      return node.body.slice(0, -1).every(({ type }) => type === 'VariableDeclaration') && all(...node.body);
    default:
      return false;
  }
}
