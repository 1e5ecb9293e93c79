import { UsageError } from '../errors/errors';
import { parseBytes, parseDuration } from '../plan/quantity';
import type { RunSettings } from '../runners/settings';

interface SettingFlag {
  readonly flag: string;
  /** What help calls the flag's value, if it takes one. */
  readonly value?: string;
  readonly description: string;
  readonly setting: keyof RunSettings;
  readonly expected: string;
  /** Returns undefined for text that is not as expected. */
  readonly parse: (text: string) => unknown;
}

const COUNT = {
  value: 'count',
  expected: 'a whole number, 1 or more',
  parse: (text: string): unknown => (/^[1-9]\d*$/.test(text) ? Number(text) : undefined),
};
const FOLDER = { value: 'folder', expected: "a folder's path", parse: (text: string): unknown => text || undefined };

export const SETTING_FLAGS: readonly SettingFlag[] = [
  {
    flag: '--runner',
    value: 'name',
    description: 'local (worker processes; the default) or direct (this process)',
    setting: 'runner',
    expected: 'local or direct',
    parse: (text) => (['local', 'direct'].includes(text) ? text : undefined),
  },
  { ...COUNT, flag: '--workers', description: 'worker processes (default: one for each core)', setting: 'workers' },
  {
    flag: '--memory',
    value: 'size',
    description: "the whole job's budget for data, such as 256M",
    setting: 'memory',
    expected: 'a size such as 256M or 2G',
    parse: (text) => (parseBytes(text) ? text : undefined),
  },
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
    flag: '--task-timeout',
    value: 'duration',
    description: 'limit for one attempt of a task, such as 5m',
    setting: 'taskTimeout',
    expected: 'a duration such as 30s or 5m',
    parse: (text) => (parseDuration(text) ? text : undefined),
  },
  {
    flag: '--no-optimize',
    description: "turn the optimiser's rewrites off",
    setting: 'optimize',
    expected: 'given without a value',
    parse: () => false,
  },
];

/** The settings that a script passed, with the command line's on top. */
export function settingsFrom(ownFlags: ReadonlyMap<string, string>, passed: RunSettings = {}): RunSettings {
  const settings: Record<string, unknown> = { ...passed };
  if (ownFlags.has('--workers') || ownFlags.get('--runner') === 'direct') {
    delete settings.pool;
    delete settings.workers;
  }
  for (const { flag, setting, expected, parse } of SETTING_FLAGS) {
    const text = ownFlags.get(flag);
    if (text === undefined) continue;
    settings[setting] = parse(text);
    if (settings[setting] === undefined) throw new UsageError(`Flag ${flag} must be ${expected}, but is '${text}'.`);
  }
  return settings;
}
