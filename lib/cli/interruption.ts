import { ExitCode } from './exit';

/** npm and npx pass on the Ctrl-C that the terminal has already sent, so one press can arrive twice. */
const ECHO_MS = 200;

/** Resolves with the first SIGINT or SIGTERM. A second one ends the process at once. */
export function interruption(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    let firstAt: number | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      firstAt ??= performance.now();
      if (performance.now() - firstAt > ECHO_MS) process.exit(ExitCode.interrupted);
      resolve(signal);
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}

/** Resolves with the first error that nothing caught, wrapped, as it may be any value. */
export function crash(): Promise<{ error: unknown }> {
  return new Promise((resolve) => {
    const onError = (error: unknown): void => resolve({ error });
    process.on('uncaughtException', onError).on('unhandledRejection', onError);
  });
}
