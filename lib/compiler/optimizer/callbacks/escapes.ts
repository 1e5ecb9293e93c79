import type { AnyNode } from 'acorn';
import type { Escape } from './summary';

/** What `parent` does with the object of the property `member`, if that is more than reading the property. */
export function escapeOfOwner(member: AnyNode, parent: AnyNode): Escape | undefined {
  switch (parent.type) {
    case 'CallExpression':
      return parent.callee === member ? 'calls' : undefined;
    case 'TaggedTemplateExpression':
      return 'calls';
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === member ? 'changes' : undefined;
    case 'UnaryExpression':
      return parent.operator === 'delete' ? 'changes' : undefined;
    case 'UpdateExpression':
    case 'ArrayPattern':
    case 'ObjectPattern':
    case 'RestElement':
      return 'changes';
    default:
      return undefined;
  }
}

/** What `parent` does with a value. The kinds differ only in the words of an explanation. */
export function escapeOfValue(parent: AnyNode): Escape | undefined {
  switch (parent.type) {
    // What `row?.field` becomes for an older target.
    case 'BinaryExpression':
      return /^[!=]==?$/.test(parent.operator) && isNullish(parent.right) ? undefined : 'uses';
    case 'UnaryExpression':
      return parent.operator === '!' ? undefined : 'uses';
    case 'IfStatement':
    case 'ExpressionStatement':
      return undefined;
    case 'SpreadElement':
      return 'spreads';
    case 'CallExpression':
    case 'NewExpression':
      return 'passes';
    case 'ReturnStatement':
    case 'YieldExpression':
    case 'ArrowFunctionExpression':
      return 'returns';
    case 'MemberExpression':
      return 'computes';
    case 'ForInStatement':
    case 'ForOfStatement':
      return 'iterates';
    case 'ArrayExpression':
    case 'ObjectExpression':
    case 'AssignmentExpression':
    case 'VariableDeclarator':
      return 'holds';
    default:
      return 'uses';
  }
}

function isNullish(node: AnyNode): boolean {
  return node.type === 'Literal' ? node.raw === 'null' : node.type === 'UnaryExpression' && node.operator === 'void';
}
