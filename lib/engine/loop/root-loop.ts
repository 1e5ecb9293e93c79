import type { Value } from '../../compiler/expressions/value';
import type { Loop, LoopWiring } from '../../compiler/loop/loop';
import type { CollectionId, StepId } from '../../plan/nodes';
import type { ProbeSpec } from '../meter/probes';
import type { Tally } from '../task';

/** What a stage's root needs to send elements through a generated loop. */
export interface RootLoopWiring extends LoopWiring {
  readonly step: StepId;
  readonly collection: CollectionId;
  readonly tally?: Tally;
  readonly alarm?: ProbeSpec['alarm'];
}

/** Adds to a loop what a root does for each element that it emits. */
export function emitFromRoot(loop: Loop, { tally, collection }: RootLoopWiring, element: Value): void {
  if (tally) loop.code.add(`${loop.code.bind(tally, 'tally')}.seen++;`);
  loop.take(collection, element);
}

/** A statement that tells the alarm of a number of elements. */
export function tick({ code }: Loop, { alarm }: RootLoopWiring, elements: string): string {
  if (!alarm) return '';
  return `if ((${code.bind(alarm.countdown, 'countdown')}[0] -= ${elements}) <= 0) ${code.bind(alarm.ring, 'ring')}();`;
}
