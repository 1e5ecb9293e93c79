import type { ChildProcess } from 'node:child_process';

/** Completes the words "its worker", for one that has exited unasked. `errorOutput` is what V8 printed. */
export function exitCause({ exitCode, signalCode }: ChildProcess, errorOutput: string): string {
  if (/out of memory|invalid (array|table) (size|length)/i.test(errorOutput)) {
    return 'ran out of memory.\nLook for a step that keeps what it sees, or raise --max-old-space-size in NODE_OPTIONS.';
  }
  if (signalCode === 'SIGKILL') return 'was killed by SIGKILL, which is also how the system answers a lack of memory.';
  if (signalCode) return `was killed by ${signalCode}.`;
  return `exited with code ${exitCode}.\nLook for process.exit in the steps, and at the top level of their module.`;
}
