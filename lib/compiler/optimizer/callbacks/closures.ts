import { Session, type Runtime } from 'node:inspector';
import { types } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import type { AnyNode } from 'acorn';
import { generate } from '../../../base/generate';
import { childrenOf, declaredNames, namesIn, parseScript, targetsOf } from './syntax';
import { isExactClass } from '../../../schema/values/exact';

type Scopes = readonly { readonly object: Readonly<Record<string, unknown>> }[];

/** What the text of a module says of its variables. It goes by names and not by scopes, which errs on the safe side. */
interface Variables {
  readonly declared: ReadonlySet<string>;
  readonly assigned: ReadonlySet<string>;
  readonly imported: ReadonlySet<string>;
}

const MAX_KEPT_SCRIPTS = 32;
const HANDOVER = Symbol.for('millrace.closure');

const variablesByScript = new Map<string, Variables | undefined>();
const scopesByFunction = new WeakMap<object, Scopes | undefined>();
let readScript: ((fn: unknown) => string | undefined) | undefined;

/**
 * The value of a variable that a function uses but does not declare, if that variable is sure never to change.
 * An object that it holds still may.
 */
export function constantOf(fn: unknown, name: string): { readonly value: unknown } | undefined {
  const variables = variablesOf(fn);
  if (!variables || variables.assigned.has(name)) return undefined;
  if (!variables.declared.has(name) && !variables.imported.has(name)) return builtIn(name);
  if (!scopesByFunction.has(fn as object)) scopesByFunction.set(fn as object, scopesOf(fn));
  const scope = scopesByFunction.get(fn as object)?.find(({ object }) => Object.hasOwn(object, name));
  // A variable whose declaration has not run yet looks undefined.
  const value = scope?.object === globalThis ? builtIn(name)?.value : scope?.object[name];
  if (value === undefined || (variables.imported.has(name) && !isFixedFunction(value, name))) return undefined;
  return { value };
}

/** The value of a property, if that is sure never to change: the object is frozen, or a module exports a function so. */
export function constantProperty(owner: object, name: string): { readonly value: unknown } | undefined {
  const property = types.isProxy(owner) ? undefined : Object.getOwnPropertyDescriptor(owner, name);
  if (property?.writable === false && !property.configurable) return { value: property.value };
  const value = property && isModule(owner) ? (owner as Record<string, unknown>)[name] : undefined;
  return isFixedFunction(value, name) ? { value } : undefined;
}

export function isModule(object: object): boolean {
  return types.isModuleNamespaceObject(object) || Object.hasOwn(object, '__esModule');
}

function builtIn(name: string): { readonly value: unknown } | undefined {
  const property = Object.getOwnPropertyDescriptor(globalThis, name);
  return property && 'value' in property && !property.enumerable ? { value: property.value } : undefined;
}

function isFixedFunction(value: unknown, name: string): boolean {
  if (isExactClass(value)) return true;
  const variables = typeof value === 'function' ? variablesOf(value) : undefined;
  return variables !== undefined && variables.declared.has(name) && !variables.assigned.has(name);
}

function variablesOf(fn: unknown): Variables | undefined {
  const script = scriptOf(fn);
  // Millrace's own callbacks say what they do in other ways, and its linked text takes long to parse.
  if (script === undefined || script === scriptOf(scriptOf)) return undefined;
  if (variablesByScript.size >= MAX_KEPT_SCRIPTS) variablesByScript.clear();
  if (!variablesByScript.has(script)) variablesByScript.set(script, findVariables(script));
  return variablesByScript.get(script);
}

function findVariables(script: string): Variables | undefined {
  const program = parseScript(script);
  if (!program) return undefined;
  const [assigned, imported, vars] = [new Set<string>(), new Set<string>(), new Set<string>()];
  let isOpaque = false;
  const visit = (node: AnyNode, isInLoop: boolean): void => {
    isOpaque ||= node.type === 'WithStatement' || (node.type === 'Identifier' && node.name === 'eval');
    if (node.type === 'ImportDeclaration') node.specifiers.forEach(({ local }) => imported.add(local.name));
    targetsOf(node).forEach((name) => assigned.add(name));
    // A `var` that is declared again, or in a loop, is the same variable with a new value.
    if (node.type === 'VariableDeclaration' && node.kind === 'var') {
      for (const name of node.declarations.flatMap(({ id }) => namesIn(id))) {
        (isInLoop || vars.has(name) ? assigned : vars).add(name);
      }
    }
    for (const child of childrenOf(node)) visit(child, isInLoop || /^(For|While|DoWhile)/.test(node.type));
  };
  visit(program, false);
  return isOpaque ? undefined : { declared: declaredNames(program), assigned, imported };
}

/**
 * The text of the module that a function is in. The debugger would give it too, but takes some 70 ms to start. Without
 * this V8 function no variable counts as constant, and jobs are only slower.
 */
function scriptOf(fn: unknown): string | undefined {
  // V8 may drop the code of a function that has not run lately, and parses it again at any call.
  setFlagsFromString('--allow-natives-syntax');
  try {
    return (readScript ??= generate('(function (fn) { return %FunctionGetScriptSource(fn); })', {}))?.(fn);
  } catch {
    return undefined;
  } finally {
    setFlagsFromString('--no-allow-natives-syntax');
  }
}

/** The variables that a function can see, innermost first, as the inspector shows them. */
function scopesOf(fn: unknown): Scopes | undefined {
  // The inspector evaluates in the main context. Under a test runner that is not this one, but they share Buffer.
  const holder = Buffer as unknown as Record<symbol, unknown>;
  const handover: { fn: unknown; scopes?: Scopes } = { fn };
  const session = new Session();
  const ask = <Reply>(method: string, parameters: object): Reply => {
    let reply: unknown;
    session.post(method, parameters, (_, result) => (reply = result));
    return reply as Reply;
  };
  try {
    holder[HANDOVER] = handover;
    session.connect();
    const reference = `Buffer[Symbol.for('${HANDOVER.description}')]`;
    const { result } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: `${reference}.fn` });
    const { internalProperties } = ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
      objectId: result.objectId,
      ownProperties: true,
    });
    ask('Runtime.callFunctionOn', {
      objectId: internalProperties!.find(({ name }) => name === '[[Scopes]]')!.value!.objectId,
      functionDeclaration: `function () { ${reference}.scopes = Array.from(this); }`,
    });
    return handover.scopes;
  } catch {
    // Node was built without the inspector, or may not use it.
    return undefined;
  } finally {
    session.disconnect();
    delete holder[HANDOVER];
  }
}
