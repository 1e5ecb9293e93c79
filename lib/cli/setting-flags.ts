import type { RunSettings } from '../runners/settings';
import { valuesOf, type GivenFlags } from './flags/flag';
import { OWN_FLAGS } from './flags/table';

/** The settings that a script passed, with the command line's on top. Every given flag's value is checked. */
export function settingsFrom(given: GivenFlags, passed: RunSettings = {}): RunSettings {
  const { pool, workers, ...others } = passed;
  const runner = given.get('--runner');
  let settings = passed;
  if (given.has('--workers') || runner === 'direct') settings = others;
  else if (runner === 'spark') settings = { ...others, workers };
  for (const flag of OWN_FLAGS) {
    for (const value of valuesOf(flag, given)) {
      if (flag.apply) settings = flag.apply(settings, value);
      else if (flag.setting) settings = { ...settings, [flag.setting]: value };
    }
  }
  return settings;
}
