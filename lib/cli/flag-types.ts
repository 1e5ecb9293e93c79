import { parseBytes, parseDuration } from '../base/quantity';

/** What kind of value a flag takes. */
export interface FlagType<Value> {
  /** What help calls the value. A switch has none. */
  readonly value?: string;
  readonly expected?: string;
  /** Returns undefined for text that is not as expected. */
  readonly parse: (text: string) => Value | undefined;
}

export const SWITCH: FlagType<true> = { parse: () => true };
export const TEXT: FlagType<string> = { expected: 'not empty', parse: (text) => text || undefined };
export const FILE: FlagType<string> = { ...TEXT, value: 'file', expected: "a file's path" };
export const FOLDER: FlagType<string> = { ...TEXT, value: 'folder', expected: "a folder's path" };
export const COUNT: FlagType<number> = {
  value: 'count',
  expected: 'a whole number, 1 or more',
  parse: (text) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined),
};
export const PORT: FlagType<number> = {
  value: 'port',
  expected: 'a port from 1 to 65535',
  parse: (text) => (/^[1-9]\d{0,4}$/.test(text) && Number(text) < 2 ** 16 ? Number(text) : undefined),
};
export const SIZE: FlagType<string> = {
  value: 'size',
  expected: 'a size such as 256M or 2G',
  parse: (text) => (parseBytes(text) ? text : undefined),
};
export const DURATION: FlagType<string> = {
  value: 'duration',
  expected: 'a duration such as 30s or 5m',
  parse: (text) => (parseDuration(text) ? text : undefined),
};
export const PROPERTY: FlagType<[string, string]> = {
  value: 'name=value',
  expected: 'name=value',
  parse: (text) => /^([^=]+)=(.*)$/s.exec(text)?.slice(1) as [string, string] | undefined,
};

export function oneOf<const Choice extends string>(...choices: Choice[]): FlagType<Choice> {
  return {
    value: choices.join('|'),
    expected: `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`,
    parse: (text) => choices.find((choice) => choice === text),
  };
}
