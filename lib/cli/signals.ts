import type { RunSettings } from '../runners/settings';
import { ExitCode } from './exit';

/** npm and npx pass on the Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const ECHO_MS = 200;
/** How long a script may go on after a signal has stopped its unbounded jobs. */
const WIND_DOWN_MS = 3000;

/** The unbounded jobs that run now, each with the ways to stop and to drain it. */
const streams = new Map<(signal: NodeJS.Signals) => void, () => void>();
const drainAll = (): void => streams.forEach((drain) => drain());
let onStreamsEnded: (() => void) | undefined;

/**
 * Resolves with the first SIGINT or SIGTERM, unless that stops unbounded jobs, which lets the command end well. A
 * second one ends the process at once.
 */
export function interruption(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      if (firstAt !== undefined)
        return performance.now() - firstAt > ECHO_MS ? process.exit(ExitCode.interrupted) : undefined;
      firstAt = performance.now();
      if (streams.size === 0) return resolve(signal);
      onStreamsEnded = (): void => void setTimeout(resolve, WIND_DOWN_MS, signal).unref();
      for (const stop of streams.keys()) stop(signal);
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}

/** Settings under which a job, should it be unbounded, stops on SIGINT or SIGTERM and drains on SIGUSR2. */
export function answeringSignals(
  given: RunSettings,
  notice: (text: string) => void,
): { readonly settings: RunSettings; readonly release: () => void } {
  const controllers = { stop: new AbortController(), drain: new AbortController() };
  const either = (how: 'stop' | 'drain'): AbortSignal =>
    AbortSignal.any([controllers[how].signal, ...(given[how] ? [given[how]] : [])]);
  const stop = (signal: NodeJS.Signals): void => {
    const how =
      given.checkpointDir === undefined ? 'Draining, with no checkpoint to resume from,' : 'Stopping at a checkpoint';
    notice(`${how} on ${signal}. Send it again to exit at once.`);
    controllers.stop.abort();
  };
  const drain = (): void => {
    if (!controllers.drain.signal.aborted) notice('Draining on SIGUSR2.');
    controllers.drain.abort();
  };
  const onProgress: RunSettings['onProgress'] = (progress) => {
    if (progress.stream && !streams.has(stop)) {
      streams.set(stop, drain);
      // It stays, since one that came a moment after the job's end would kill the process.
      if (!process.listeners('SIGUSR2').includes(drainAll)) process.on('SIGUSR2', drainAll);
    }
    return given.onProgress?.(progress);
  };
  return {
    settings: { ...given, stop: either('stop'), drain: either('drain'), onProgress },
    release: (): void => {
      if (streams.delete(stop) && streams.size === 0) onStreamsEnded?.();
    },
  };
}

/** Resolves with the first error that nothing caught, wrapped, as it may be any value. */
export function crash(): Promise<{ error: unknown }> {
  return new Promise((resolve) => {
    const onError = (error: unknown): void => resolve({ error });
    process.on('uncaughtException', onError).on('unhandledRejection', onError);
  });
}
