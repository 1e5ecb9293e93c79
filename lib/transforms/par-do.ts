import type { LifecycleHooks } from '../plan/element-fn';
import { functionKind, type Arguments } from './arguments';
import type { CollectionRef } from './collection-ref';
import { StepBuilder } from './step-builder';

export const OUTPUT: unique symbol = Symbol.for('millrace.output');

const HOOKS = ['setup', 'startBundle', 'processElement', 'finishBundle', 'teardown'] as const;

/** What other SDKs and test frameworks call the hooks. A compiler takes these for methods of the user's own. */
const SPELLINGS: Readonly<Record<(typeof HOOKS)[number], readonly string[]>> = {
  setup: ['setUp'],
  startBundle: ['start_bundle', 'startbundle'],
  processElement: ['process', 'process_element'],
  finishBundle: ['finish_bundle', 'finishbundle'],
  teardown: ['tearDown'],
};

export function parDo(input: CollectionRef, fn: unknown, options: unknown): CollectionRef {
  const step = new StepBuilder(input.builder, 'parDo', options);
  if (isCallback(fn)) return step.parDo(input, { form: 'flatMap', callback: step.check.callback(fn) })[0];
  return step.parDo(input, { form: 'doFn', hooks: readHooks(step.check, fn) })[0];
}

export function route(
  input: CollectionRef,
  outputs: unknown,
  fn: unknown,
  options: unknown,
): Record<string, CollectionRef> {
  const step = new StepBuilder(input.builder, 'route', options);
  const outputNames = readOutputNames(step.check, outputs);
  if (isCallback(fn) && step.check.callback(fn).length === 1) {
    throw step.check.error(
      'the callback gives results through its second parameter: (element, { emit }) => emit.name(value).',
    );
  }
  const hooks = readHooks(step.check, isCallback(fn) ? { processElement: fn } : fn);
  const collections = step.parDo(input, { form: 'doFn', hooks, outputNames }, {}, outputNames.length);
  return Object.fromEntries(outputNames.map((name, i) => [name, collections[i]]));
}

/** A DoFn's class, passed without `new`, is a function too. */
function isCallback(fn: unknown): boolean {
  return typeof fn === 'function' && !(fn.prototype as Partial<LifecycleHooks> | undefined)?.processElement;
}

function readHooks(check: Arguments, fn: unknown): LifecycleHooks {
  if (typeof fn === 'function') throw check.error(`pass an instance of the DoFn, as in new ${fn.name}().`);
  const hooks = check.record(fn, 'the argument', 'a function or a DoFn');
  for (const name of HOOKS) {
    const misspelt = hooks[name] === undefined && SPELLINGS[name].find((other) => typeof hooks[other] === 'function');
    if (misspelt) throw check.error(`the DoFn's ${misspelt} would never be called. Name it ${name}.`);
    if (hooks[name] === undefined && name !== 'processElement') continue;
    if (functionKind(check.callback(hooks[name], `the DoFn's ${name}`)).includes('Generator')) {
      throw check.error(`${name} is a generator, whose values would be lost. Call the context's emit instead.`);
    }
  }
  return fn as LifecycleHooks;
}

export function readOutputNames(check: Arguments, outputs: unknown, what = 'the first argument'): string[] {
  const expected = 'an object such as { good: output(), bad: output() }';
  const entries = Object.entries(check.record(outputs, what, expected));
  const isOutput = (value: unknown): boolean => typeof value === 'object' && value !== null && OUTPUT in value;
  if (entries.length > 0 && entries.every(([, value]) => isOutput(value))) return entries.map(([name]) => name);
  throw check.mismatch(what, expected, outputs);
}
