import { RUNNER_NAMES } from '../../runners/settings';
import { COUNT, DURATION, FOLDER, oneOf, SIZE, SWITCH, type Flag } from './flag';

export const EXECUTION_FLAGS: readonly Flag[] = [
  {
    ...oneOf(...RUNNER_NAMES),
    flag: '--runner',
    description: 'worker processes (the default), this process, or Spark',
    setting: 'runner',
  },
  { ...COUNT, flag: '--workers', description: 'worker processes (default: one for each core)', setting: 'workers' },
  { ...SIZE, flag: '--memory', description: "the whole job's budget for data, such as 256M", setting: 'memory' },
  { ...FOLDER, flag: '--temp-dir', description: 'where shuffle and spill files go', setting: 'tempDir' },
  {
    ...FOLDER,
    flag: '--checkpoint-dir',
    description: 'keep finished work here, to resume an interrupted job',
    setting: 'checkpointDir',
  },
  {
    ...COUNT,
    flag: '--attempts',
    description: 'tries for a task whose worker dies or times out (default: 4)',
    setting: 'attempts',
  },
  {
    ...DURATION,
    flag: '--task-timeout',
    description: 'limit for one attempt of a task, such as 5m',
    setting: 'taskTimeout',
  },
  {
    ...SWITCH,
    flag: '--no-optimize',
    description: "turn the optimiser's rewrites off",
    setting: 'optimize',
    parse: () => false,
  },
];
