import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { TreeMemory } from './tree-memory';

export interface Measurement {
  seconds: number;
  /** Of all its processes together. */
  peakBytes?: number;
  /** Of its largest process. */
  processPeakBytes?: number;
}

const KEPT_ERROR_CHARACTERS = 2000;

/** Times a command from its spawn to its exit. Rejects, with the end of its stderr, if it fails. */
export async function measure([program, ...args]: string[], cwd: string): Promise<Measurement> {
  const start = performance.now();
  const child = spawn(program, args, { cwd, stdio: ['ignore', 'ignore', 'pipe'] });
  const memory = child.pid === undefined ? undefined : new TreeMemory(child.pid);
  const measurement: Measurement = { seconds: 0 };
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr = (stderr + text).slice(-KEPT_ERROR_CHARACTERS)));
  child.on('exit', () => {
    measurement.seconds = (performance.now() - start) / 1000;
    measurement.peakBytes = memory?.stop();
    measurement.processPeakBytes = memory?.processPeak;
  });
  // Waiting for the pipe to close keeps a lingering descendant out of the next run.
  const [code, signal] = await once(child, 'close');
  if (code !== 0) throw new Error(`${program} ended with ${signal ?? `exit code ${code}`}:\n${stderr.trim()}`);
  return measurement;
}
