import type { Value } from '../../compiler/expressions/value';
import type { Loop, LoopWiring } from '../../compiler/loop/loop';
import type { CollectionId, StepId } from '../../plan/nodes';
import type { ProbeSpec } from '../meter/probes';
import type { Tally } from '../task';

/** What a stage's root needs to send elements through a generated loop. */
export interface RootLoopWiring extends LoopWiring {
  readonly step: StepId;
  readonly collection: CollectionId;
  readonly tally: Tally | undefined;
  readonly alarm: ProbeSpec['alarm'];
}

/** Adds to a loop what a root does for each element that it emits. */
export function emitFromRoot(loop: Loop, { tally, alarm, collection }: RootLoopWiring, element: Value): void {
  const { code } = loop;
  if (tally) code.add(`${code.bind(tally, 'tally')}.seen++;`);
  if (alarm) code.add(`if (--${code.bind(alarm.countdown, 'countdown')}[0] === 0) ${code.bind(alarm.ring, 'ring')}();`);
  loop.take(collection, element);
}
