import type { PCollection } from '../../../lib';
import { runTransform, testStream } from '../../../lib/testing';
import { expectSame } from './panes';

export type Event = [key: string, time: number];

export const timed = (events: PCollection<Event>) => events.withTimestamps(([, time]) => time);

/** Runs on a bounded input, and on a stream with one event in each round, and gives the results if they agree. */
export async function inBothModes<T>(events: Event[], transform: (input: PCollection<Event>) => PCollection<T>) {
  const inOrder = events.toSorted((a, b) => a[1] - b[1]);
  const script = inOrder.reduce((sofar, event) => sofar.advanceWatermarkTo(event[1]).add(event), testStream<Event>());
  const bounded = await runTransform(events, (input) => transform(timed(input)));
  expectSame(await runTransform(script, (input) => transform(timed(input))), bounded);
  return bounded;
}

export const at = (...times: number[]) => times.map((time): Event => ['k', time]);
