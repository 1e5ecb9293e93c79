import { inspect } from 'node:util';
import { PipelineError, UsageError } from '../base/errors';
import { isDependency } from '../loading/project';
import { CallSite, isOwnFrame } from '../plan/call-site';
import type { Plan } from '../plan/nodes';
import { redact } from '../plan/redact';
import { framesAbove } from './locate-module';
import crypto from 'node:crypto';

const IN_FULL = { depth: 8, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

type Callable = (...args: unknown[]) => unknown;

/** What gives another answer in each process. */
const NONDETERMINISTIC: readonly [name: string, owner: () => object | undefined, key: string][] = [
  ['Date.now()', (): object => Date, 'now'],
  ['new Date()', (): object => globalThis, 'Date'],
  ['Math.random()', (): object => Math, 'random'],
  ['performance.now()', (): object => performance, 'now'],
  ['crypto.randomUUID()', (): object => crypto, 'randomUUID'],
];

/**
 * Calls `build`, and fails if it reads the clock or draws a random number: each worker would close over a value of its
 * own, which no comparison of plans can see. Libraries may, since loggers do so harmlessly.
 */
export function deterministically<Result>(build: () => Result): Result {
  let building = true;
  const restores = NONDETERMINISTIC.map(([name, findOwner, key]) => {
    const owner = findOwner() as Record<string, Callable>;
    const before = Object.getOwnPropertyDescriptor(owner, key);
    const check = (trap: (...args: never[]) => unknown): void => {
      if (building && calledByUser(trap)) throw nondeterministic(name);
    };
    const handler: Required<Pick<ProxyHandler<Callable>, 'apply' | 'construct'>> = {
      apply(target, self, args) {
        check(handler.apply);
        return Reflect.apply(target, self, args);
      },
      construct(target, args, newTarget) {
        if (args.length === 0) check(handler.construct);
        return Reflect.construct(target, args, newTarget);
      },
    };
    Reflect.defineProperty(owner, key, { value: new Proxy(owner[key], handler), configurable: true, writable: true });
    return (): boolean => (before ? Reflect.defineProperty(owner, key, before) : Reflect.deleteProperty(owner, key));
  });
  try {
    return build();
  } finally {
    building = false;
    restores.reverse().forEach((restore) => restore());
  }
}

function calledByUser(trap: (...args: never[]) => unknown): boolean {
  const file = framesAbove(trap, 3)
    .map((frame) => frame.getFileName())
    .find(Boolean);
  return typeof file === 'string' && !file.startsWith('node:') && !isDependency(file) && !isOwnFrame(file);
}

function nondeterministic(name: string): PipelineError {
  const { location } = new CallSite();
  return new PipelineError(
    `\`build\` called ${name}${location ? ` (${location})` : ''}. It runs again in every worker, and each would get another value.\n` +
      'Move the call into an option, whose default is worked out once: option.number().default(() => Date.now()). ' +
      "Inside a step's callback it is fine.",
  );
}

/** What `build` threw or, if that holds a secret anywhere, an error with only its name, message and stack. */
export function withoutSecrets(thrown: unknown, plan: Plan): unknown {
  const { name = 'Error', message = thrown, stack } = Object(thrown) as Partial<Error>;
  const printed = inspect([message, thrown], IN_FULL);
  if (redact(printed, plan) === printed) return thrown;

  const text = typeof message === 'string' ? message : inspect(message);
  const shown = redact(text, plan);
  const error: Error = new ([UsageError, PipelineError].find((type) => thrown instanceof type) ?? Error)(shown);
  error.name = redact(String(name), plan);
  const frames = typeof stack === 'string' ? stack.match(/^ +at .*/gm) : null;
  if (frames) error.stack = [`${error.name}: ${shown}`, redact(frames.join('\n'), plan)].join('\n');
  return error;
}
