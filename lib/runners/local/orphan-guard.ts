import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';

/**
 * A worker exits when its channel closes, but one that is stuck in a loop never hears of that. So a shell waits on a
 * pipe from the driver, and kills the worker if the pipe closes without a word. Windows ends children by itself.
 */
export function guardAgainstOrphaning(worker: ChildProcess): void {
  if (process.platform === 'win32' || worker.pid === undefined) return;
  const script = 'trap "" INT TERM HUP; read -r _ || kill -9 "$0"';
  const guard = spawn('/bin/sh', ['-c', script, String(worker.pid)], { stdio: ['pipe', 'ignore', 'ignore'] });
  // Without a shell, as in some containers, the channel has to do.
  guard.on('error', () => {}).unref();
  const pipe = guard.stdin as Socket | null;
  pipe?.on('error', () => {}).unref();
  worker.once('exit', () => pipe?.end('\n'));
}
