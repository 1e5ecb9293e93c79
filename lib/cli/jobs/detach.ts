import { spawn, type ChildProcess } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { MillraceError, UsageError } from '../../base/errors';
import { workerExecArgv } from '../../loading/exec-argv';
import { ExitCode } from '../exit';
import type { Invocation } from '../invocation';
import { print } from '../stdout';
import { storedRecord } from './record';
import { createFolder, removeFolder, type JobFolder } from './store';

const DRIVER = join(__dirname, 'driver', 'main.js');
const POLL_MS = 20;

/** Starts a driver in the background and stays until its job has begun, so that a wrong command fails here. */
export async function detachCommand(invocation: Invocation): Promise<number> {
  if (process.platform === 'win32') throw new UsageError('Flag --detach needs Linux or macOS.');
  const folder = createFolder();
  const driver = startDriver(invocation, folder);
  let ending: number | string | undefined;
  let isInterrupted = false;
  driver.on('exit', (code, signal) => (ending = code ?? `it was killed by ${signal}`));
  driver.on('error', (error) => (ending = error.message));
  const interrupt = (): void => {
    driver.kill(isInterrupted ? 'SIGKILL' : 'SIGTERM');
    isInterrupted = true;
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);

  const hasBegun = (): boolean => !isInterrupted && storedRecord(folder)?.pipeline !== undefined;
  while (ending === undefined && !hasBegun()) await delay(POLL_MS);
  // What it has said so far may matter: a warning, or the address of its page.
  process.stderr.write(readFileSync(folder.log));
  if (hasBegun()) {
    await print(`${folder.id}\n`);
    process.stderr.write(`Job ${folder.id} has started. Follow it with: millrace logs ${folder.id} --follow\n`);
    return ExitCode.done;
  }
  process.stdout.write(readFileSync(folder.output));
  removeFolder(folder);
  if (isInterrupted) return ExitCode.interrupted;
  if (typeof ending === 'number') return ending;
  throw new MillraceError(`The job did not start: ${ending}.`);
}

function startDriver(invocation: Invocation, folder: JobFolder): ChildProcess {
  const files = [folder.output, folder.log].map((path) => openSync(path, 'ax', 0o600));
  try {
    return spawn(process.execPath, [...workerExecArgv(process.execArgv), DRIVER, folder.id], {
      detached: true,
      env: { ...process.env, ...handOver(invocation) },
      // Piped input may be the job's data.
      stdio: [isatty(0) ? 'ignore' : 'inherit', ...files],
    });
  } finally {
    files.forEach((file) => closeSync(file));
  }
}

// Not in arguments, which every user of the machine can list, since the command line may hold a secret.
const VARIABLE = 'MILLRACE_DETACHED_COMMAND';

/** The environment that tells a detached driver what to run. */
function handOver(invocation: Invocation): Record<string, string> {
  return { [VARIABLE]: JSON.stringify({ invocation, argv: process.argv }) };
}

/** Leaves the process looking as it would in the foreground, to the user's script and to workers. */
export function takeOver(): Invocation {
  const { invocation, argv } = JSON.parse(process.env[VARIABLE] as string) as {
    invocation: Invocation;
    argv: string[];
  };
  delete process.env[VARIABLE];
  process.argv = argv;
  return invocation;
}
