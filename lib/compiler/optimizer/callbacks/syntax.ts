import { parse, type AnyNode, type Function as FunctionNode, type Options, type Program } from 'acorn';

/** Lenient, since the text is cut out of a class or a module whose other parts it may refer to. */
const OPTIONS: Options = {
  ecmaVersion: 'latest',
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  allowReturnOutsideFunction: true,
  allowAwaitOutsideFunction: true,
  checkPrivateFields: false,
};

/** Parses the text of a function or a method. That of a native or bound function is not JavaScript. */
export function parseFunction(source: string): FunctionNode | undefined {
  let node = parseExpression(`(${source})`) ?? parseExpression(`({${source}})`);
  if (node?.type === 'ObjectExpression' && node.properties[0].type === 'Property') node = node.properties[0].value;
  return node?.type === 'ArrowFunctionExpression' || node?.type === 'FunctionExpression' ? node : undefined;
}

export function parseScript(text: string): Program | undefined {
  try {
    return parse(text, OPTIONS);
  } catch {
    return undefined;
  }
}

function parseExpression(text: string): AnyNode | undefined {
  const statement = parseScript(text)?.body[0];
  return statement?.type === 'ExpressionStatement' ? statement.expression : undefined;
}

/** The nodes right under a node, without the names of properties. It knows no list of types, so it misses none. */
export function childrenOf(node: AnyNode): AnyNode[] {
  const hasPlainName = 'computed' in node && !node.computed;
  return Object.entries(node)
    .filter(([slot]) => !(hasPlainName && (slot === 'key' || slot === 'property')))
    .flatMap(([, value]: [string, unknown]) => value)
    .filter((value): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string');
}

export function contains(node: AnyNode, matches: (node: AnyNode) => boolean): boolean {
  return matches(node) || childrenOf(node).some((child) => contains(child, matches));
}

/** The key in `a.key`, `a['key']` or `{ key: value }`, if it is a constant. */
export function constantKey(key: AnyNode, computed: boolean): string | number | undefined {
  if (key.type === 'Identifier') return computed ? undefined : key.name;
  if (key.type === 'TemplateLiteral' && key.expressions.length === 0) return key.quasis[0].value.cooked ?? undefined;
  if (key.type !== 'Literal') return undefined;
  return typeof key.value === 'string' || typeof key.value === 'number' ? key.value : undefined;
}

/** Whether code inside the node may run later than the code around it. */
export function defers({ type }: AnyNode): boolean {
  return type.includes('Function') || type === 'ClassBody';
}

/** Whether the node lets code reach a variable without naming it. */
export function hidesUses(node: AnyNode): boolean {
  return node.type === 'WithStatement' || (node.type === 'Identifier' && ['arguments', 'eval'].includes(node.name));
}

/** The variables that a pattern, or the target of an assignment, gives a value. */
export function namesIn(pattern: AnyNode | null | undefined): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'ArrayPattern':
    case 'ObjectPattern':
    case 'RestElement':
      return childrenOf(pattern).flatMap(namesIn);
    case 'Property':
      return namesIn(pattern.value);
    default:
      return [];
  }
}

/** The variables that a node assigns to. */
export function targetsOf(node: AnyNode): string[] {
  switch (node.type) {
    case 'AssignmentExpression':
      return namesIn(node.left);
    case 'UpdateExpression':
      return namesIn(node.argument);
    case 'ForInStatement':
    case 'ForOfStatement':
      return namesIn(node.left);
    default:
      return [];
  }
}

/** Every name that is declared anywhere inside a node. */
export function declaredNames(node: AnyNode, names = new Set<string>()): Set<string> {
  const { id, params = [], param } = node as { id?: AnyNode; params?: AnyNode[]; param?: AnyNode };
  for (const name of [id, param, ...params].flatMap(namesIn)) names.add(name);
  for (const child of childrenOf(node)) declaredNames(child, names);
  return names;
}
