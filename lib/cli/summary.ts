import { isAbsolute, relative } from 'node:path';
import type { JobResult } from '../runners/result';

const FILES_SHOWN = 5;

/** What a finished job did, in a few lines. */
export function summaryOf(name: string, result: JobResult, milliseconds: number): string {
  const { files, metrics, deadLetters, tasks } = result;
  const lines = [
    ...files.slice(0, FILES_SHOWN).map((file) => `wrote ${shortened(file)}`),
    files.length > FILES_SHOWN && `and ${files.length - FILES_SHOWN} more`,
    ...[metrics.counters, metrics.gauges].flatMap(Object.entries).map(([metric, value]) => `${metric}: ${value}`),
    ...Object.entries(metrics.distributions).map(
      ([metric, { count, min, mean, max }]) =>
        `${metric}: count ${count}, min ${min}, mean ${Number(mean.toPrecision(6))}, max ${max}`,
    ),
    ...Object.entries(deadLetters).map(([step, count]) => `dead letters from "${step}": ${count}`),
    tasks.resumed > 0 && `tasks resumed from the checkpoint: ${tasks.resumed} of ${tasks.total}`,
    tasks.retried > 0 && `task attempts retried: ${tasks.retried}`,
  ];
  const details = lines.filter(Boolean).map((line) => `  ${line}\n`);
  return `${name} finished in ${(milliseconds / 1000).toFixed(2)} s\n${details.join('')}`;
}

function shortened(file: string): string {
  const path = isAbsolute(file) ? relative('.', file) : file;
  return path.startsWith('..') ? file : path;
}
