import { DURATION, type Flag } from './flag';

export const STREAM_FLAGS: readonly Flag[] = [
  {
    ...DURATION,
    flag: '--checkpoint-every',
    description: 'how often an unbounded job checkpoints and commits (default: 1s)',
    setting: 'checkpointEvery',
  },
  {
    flag: '--drain',
    description: "close the open windows of an unbounded job's checkpoint, and read nothing more",
    setting: 'drain',
    expected: 'given without a value',
    parse: () => AbortSignal.abort(),
  },
];
