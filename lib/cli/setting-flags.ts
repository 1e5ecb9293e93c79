import type { RunSettings } from '../runners/settings';
import { valueOf, type GivenFlags } from './flags/flag';
import { OWN_FLAGS } from './flags/table';

/** The settings that a script passed, with the command line's on top. Every given flag's value is checked. */
export function settingsFrom(given: GivenFlags, passed: RunSettings = {}): RunSettings {
  const settings: Record<string, unknown> = { ...passed };
  if (given.has('--workers') || (given.get('--runner') ?? 'local') !== 'local') {
    delete settings.pool;
    delete settings.workers;
  }
  for (const flag of OWN_FLAGS) {
    const value = valueOf(flag, given);
    if (value !== undefined && flag.setting) settings[flag.setting] = value;
  }
  return settings;
}
