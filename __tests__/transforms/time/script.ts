import type { PCollection } from '../../../lib';
import { testStream } from '../../../lib/testing';
import { run } from '../run';

export type Step<T> = { input: T[] } | { watermark: number } | { clock: number };

/** What the transform gives at each step of a script, and then at the end of the input. */
export async function play<T, Out>(
  steps: readonly Step<T>[],
  transform: (input: PCollection<T>) => PCollection<Out>,
  settings = {},
): Promise<Out[][]> {
  // A round with only a null in it follows each step.
  let script = testStream<T | null>().advanceWatermarkTo(-1e9);
  for (const step of steps) {
    if ('input' in step) script = script.add(...step.input);
    else script = 'clock' in step ? script.advanceClockBy(step.clock) : script.advanceWatermarkTo(step.watermark);
    script = script.add(null);
  }
  const given: Out[][] = [[]];
  await run((p) => {
    const input = p.read(script).tap((element) => void (element === null && given.push([])));
    transform(input.filter((element) => element !== null) as PCollection<T>).tap((out) => void given.at(-1)!.push(out));
  }, settings);
  return given;
}
