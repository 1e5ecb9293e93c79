import { availableParallelism, freemem } from 'node:os';

const ROOM_FOR_A_WORKER = 256 * 2 ** 20;

/** One for each core, as far as free memory allows. */
export function defaultWorkerCount(): number {
  const free = Math.min(freemem(), process.availableMemory?.() || Infinity);
  return Math.max(1, Math.min(availableParallelism(), Math.floor(free / ROOM_FOR_A_WORKER)));
}

export function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 1;
}
