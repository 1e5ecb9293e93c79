import { inspect } from 'node:util';
import { PipelineError, UsageError } from '../base/errors';
import type { Plan } from '../plan/nodes';
import { redact } from '../plan/redact';

const IN_FULL = { depth: 8, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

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
