import { availableParallelism, freemem, totalmem } from 'node:os';

const ROOM_FOR_A_WORKER = 256 * 2 ** 20;
const USUAL_WORKER_BUDGET = 512 * 2 ** 20;

/** One for each core, as far as free memory allows. */
export function defaultWorkerCount(): number {
  const free = Math.min(freemem(), process.availableMemory?.() || Infinity);
  return Math.max(1, Math.min(availableParallelism(), Math.floor(free / ROOM_FOR_A_WORKER)));
}

/** It follows the machine's size and not its load, so that a job that fits today also fits tomorrow. */
export function defaultMemoryBytes(workers: number): number {
  const total = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return Math.min(total / 4, workers * USUAL_WORKER_BUDGET);
}
