import { COUNT, SWITCH, type Flag } from './flag';

export const DETACH: Flag<true> = {
  ...SWITCH,
  flag: '--detach',
  description: "run in the background, and print the job's id",
  only: 'run',
};

export const PREVIEW: Flag<number> = {
  ...COUNT,
  flag: '--preview',
  description: 'show what each step makes of the first records, and write nothing',
  only: 'run',
};

export const MODE_FLAGS: readonly Flag[] = [PREVIEW, DETACH];
