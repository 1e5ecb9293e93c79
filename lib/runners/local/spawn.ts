import { fork, type ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { PipelineError } from '../../base/errors';
import { workerExecArgv } from '../../loading/exec-argv';
import { guardAgainstOrphaning } from './orphan-guard';

const ENTRY = join(__dirname, 'worker', 'main.js');
const spares: ChildProcess[] = [];

/** A worker process that does not keep the host alive. */
export function spawnWorker(): ChildProcess {
  for (let spare = spares.shift(); spare; spare = spares.shift()) if (spare.connected) return spare;
  return forkWorker();
}

/** Starts a worker for a later `spawnWorker`. */
export function spawnSpare(): ChildProcess {
  const spare = forkWorker();
  spares.push(spare);
  return spare;
}

export function keepsHostAlive(child: ChildProcess, keeps: boolean): void {
  for (const handle of [child, child.channel, child.stderr as Socket | null]) handle?.[keeps ? 'ref' : 'unref']();
}

function forkWorker(): ChildProcess {
  if (!existsSync(ENTRY)) {
    throw new PipelineError(
      `Millrace cannot find its worker program, ${ENTRY}.\nIn a bundle, leave the millrace package external.`,
    );
  }
  const child = fork(ENTRY, [], {
    execArgv: workerExecArgv(process.execArgv),
    env: workerEnvironment(),
    serialization: 'advanced',
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
  });
  // Whoever takes the worker learns of a failure from its 'close'.
  child.on('error', () => {});
  keepsHostAlive(child, false);
  guardAgainstOrphaning(child);
  return child;
}

function workerEnvironment(): NodeJS.ProcessEnv {
  const { NODE_OPTIONS: options, ...environment } = process.env;
  // These make a process report to a test runner or a watcher over the channel.
  delete environment.NODE_TEST_CONTEXT;
  delete environment.WATCH_REPORT_DEPENDENCIES;
  return options ? { ...environment, NODE_OPTIONS: options.replace(/(^|\s)--inspect\S*/g, '') } : environment;
}
