import type { Stage } from '../compiler/stage';

/** Bigger buffers and tables than this gain nothing, and fall out of the processor's caches. */
const MOST_FOR_ONE_PART = 96 * 2 ** 20;
const LEAST_FOR_ONE_PART = 64 * 2 ** 10;

/** What each part of a stage that holds data (its shuffle reader, writers, tables and sorters) may hold. */
export function budgetPerPart({ root, members }: Stage, workerBytes: number, viewBytes: number): number {
  let parts = root.kind === 'group' || root.kind === 'merge' ? 1 : 0;
  if (root.kind === 'group' && root.node.kind !== 'groupByKey') parts += 1;
  if (root.kind === 'read' && root.node.source.get().holdsBuffers) parts += 1;
  for (const member of members) {
    if (member.kind === 'write' && member.node.sink.get().holdsBuffers) parts += 1;
    if (member.kind === 'precombine') parts += 2;
    else if (member.kind === 'shuffle' || (member.kind === 'parDo' && member.node.holds)) parts += 1;
  }
  const free = Math.max(workerBytes - viewBytes, workerBytes / 4);
  // At most half for one part, which leaves room for garbage that has not been collected yet.
  return Math.max(LEAST_FOR_ONE_PART, Math.min(MOST_FOR_ONE_PART, Math.floor(free / Math.max(parts, 2))));
}
