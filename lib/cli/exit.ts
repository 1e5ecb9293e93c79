import { inspect } from 'node:util';
import { isSecret } from '../dsl/options/details';
import type { OptionSpecs } from '../dsl/options/option';
import { declaredOptions } from '../dsl/options/resolve';
import { Opaque } from '../plan/opaque';
import { redact } from '../plan/redact';

export const ExitCode = { done: 0, failed: 1, usage: 2, interrupted: 130 } as const;

/** Runs a command, and ends the process with its exit code or with that for its error. */
export async function exitAfter(command: () => Promise<number>): Promise<void> {
  watchStreams();
  try {
    exitWhenFlushed(await command());
  } catch (error) {
    exitWhenFlushed(reportFailure(error));
  }
}

/** Prints what the user needs to know of the error, and returns the exit code for it. */
export function reportFailure(error: unknown): number {
  const code = exitCodeFor(error);
  // A syntax error's message has the place; its stack is all the compiler's.
  const isPlain = isKind(error, 'MillraceError') || (error as Error | undefined)?.name === 'TransformError';
  if (code !== ExitCode.done)
    process.stderr.write(`${isPlain ? (error as Error).message : withoutSecrets(inspect(error))}\n`);
  return code;
}

export function exitCodeFor(error: unknown): number {
  if (isClosedStdout(error)) return ExitCode.done;
  return isKind(error, 'UsageError') ? ExitCode.usage : ExitCode.failed;
}

/** Ends the process, whatever handles are open, once all that was printed has left it. */
function exitWhenFlushed(code: number): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
}

/** Like `instanceof`, but also for an error from another copy of Millrace. */
function isKind(error: unknown, className: string): boolean {
  const names: unknown[] = [];
  for (let link = Object(error); link !== null; link = Object.getPrototypeOf(link)) names.push(link.constructor?.name);
  return names.includes('MillraceError') && names.includes(className);
}

let stdoutClosed = false;

/** Keeps a failure of either stream from ending the process in mid-job. Whoever writes to it still hears of it. */
function watchStreams(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => (stdoutClosed ||= error.code === 'EPIPE'));
  process.stderr.on('error', () => undefined);
}

/** A reader such as `head` has seen enough, which is no failure. A broken pipe to anything else is one. */
function isClosedStdout(error: unknown): boolean {
  const { code, cause } = (error ?? {}) as NodeJS.ErrnoException;
  return stdoutClosed && (code === 'EPIPE' || (cause !== undefined && isClosedStdout(cause)));
}

const secrets: string[] = [];

/** A job hides its own secrets, but not from an error that `build` or the script around it throws. */
export function rememberSecrets(specs: OptionSpecs, options: Readonly<Record<string, unknown>>): void {
  for (const [name, { type, env, fallback }] of declaredOptions(specs)) {
    const candidates = isSecret(type) ? [options[name], env && process.env[env], fallback?.value].flat() : [];
    secrets.push(...candidates.filter((candidate) => typeof candidate === 'string'));
  }
}

export function withoutSecrets(text: string): string {
  return redact(text, { secrets: new Opaque(secrets) });
}
