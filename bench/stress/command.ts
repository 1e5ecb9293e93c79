import { join } from 'node:path';
import { measure, type Measurement } from '../harness/measure';

const ROOT = join(__dirname, '../..');

/** Runs one of the pipelines in this folder from the command line, on two workers. */
export function runJob(file: string, ...flags: string[]): Promise<Measurement> {
  return measure([process.execPath, 'bin/millrace.js', 'run', join(__dirname, file), '--workers', '2', ...flags], ROOT);
}

export function describe({ seconds, peakBytes = NaN }: Measurement): string {
  return `${seconds.toFixed(1)} s, ${Math.round(peakBytes / 1e6)} MB`;
}
