// This is not linked into the library, since the command needs it first. It may import only what has no state.
import { fork, spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { workerExecArgv } from '../../loading/exec-argv';
import { defaultWorkerCount } from '../capacity';
import type { Envelope, ToWorker } from './envelope';

export const WORKER_PROGRAM = join(__dirname, 'worker', 'main.js');
const spares: ChildProcess[] = [];

/** A worker process that does not keep the host alive. */
export function spawnWorker(): ChildProcess {
  for (let spare = spares.shift(); spare; spare = spares.shift()) if (spare.connected) return spare;
  return forkWorker();
}

export function keepsHostAlive(child: ChildProcess, keeps: boolean): void {
  for (const handle of [child, child.channel, child.stderr as Socket | null]) handle?.[keeps ? 'ref' : 'unref']();
}

function forkWorker(): ChildProcess {
  const child = fork(WORKER_PROGRAM, [], {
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

/**
 * A worker exits when its channel closes, but one that is stuck in a loop never hears of that. So a shell waits on a
 * pipe from the driver, and kills the worker if the pipe closes without a word. Windows ends children by itself.
 */
function guardAgainstOrphaning(worker: ChildProcess): void {
  if (process.platform === 'win32' || worker.pid === undefined) return;
  const script = 'trap "" INT TERM HUP; read -r _ || kill -9 "$0"';
  const guard = spawn('/bin/sh', ['-c', script, String(worker.pid)], { stdio: ['pipe', 'ignore', 'ignore'] });
  // Without a shell, as in some containers, the channel has to do.
  guard.on('error', () => {}).unref();
  const pipe = guard.stdin as Socket | null;
  pipe?.on('error', () => {}).unref();
  worker.once('exit', () => pipe?.end('\n'));
}

/** Starts workers that boot while the driver still loads `file`. They run none of its code until they get a job. */
export function prewarm(file: string, workers: number | undefined): void {
  const message: Envelope<ToWorker> = { millrace: { type: 'warm', file } };
  const count = Math.min(workers ?? Infinity, defaultWorkerCount());
  while (spares.length < count) spares.push(forkWorker());
  for (const spare of spares) spare.send?.(message, () => {});
}
