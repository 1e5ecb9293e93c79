import { FILE, oneOf, SWITCH, type Flag } from './flag';

export const QUIET: Flag<true> = {
  ...SWITCH,
  flag: '--quiet',
  description: 'print no progress and no summary',
  only: 'run',
};

export const JSON_LINES: Flag<true> = {
  ...SWITCH,
  flag: '--json',
  description: 'print progress and the summary, or the explanation, as JSON',
};

export const REPORT: Flag<string> = {
  ...FILE,
  flag: '--report',
  description: 'write a page about the job when it ends, such as job.html',
  only: 'run',
};

export const UI: Flag<true> = {
  ...SWITCH,
  flag: '--ui',
  description: 'serve that page live, to this machine only',
  only: 'run',
};

export const UI_PORT: Flag<number> = {
  flag: '--ui-port',
  value: 'port',
  expected: 'a port from 1 to 65535',
  parse: (text) => (/^[1-9]\d{0,4}$/.test(text) && Number(text) < 2 ** 16 ? Number(text) : undefined),
  description: 'the same, on this port rather than a free one',
  only: 'run',
};

export const SHOW_DATA: Flag<true> = {
  ...SWITCH,
  flag: '--show-data',
  description: 'let the page show hot keys and the element that failed',
  only: 'run',
};

export const CPU_PROFILE: Flag<string> = {
  ...FILE,
  flag: '--cpu-profile',
  description: "write all workers' CPU profile, such as job.cpuprofile",
  only: 'run',
};

export const HEAP_PROFILE: Flag<string> = {
  ...FILE,
  flag: '--heap-profile',
  description: "write all workers' allocation profile, such as job.heapprofile",
  only: 'run',
};

export const EXPLAIN_AS: Flag<'text' | 'json' | 'dot' | 'mermaid'> = {
  ...oneOf('text', 'json', 'dot', 'mermaid'),
  flag: '--as',
  description: 'the form of the explanation (default: text)',
  only: 'explain',
};

export const WATCH_FLAGS: readonly Flag[] = [
  ...[QUIET, JSON_LINES, REPORT, UI, UI_PORT, SHOW_DATA],
  ...[CPU_PROFILE, HEAP_PROFILE, EXPLAIN_AS],
];
