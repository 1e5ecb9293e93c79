// One suite for every runner. Each outcome must be the one in the manual's table; with UPDATE_TABLE=1 it is put there.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PipelineError, type RunSettings } from 'millrace';
import type { Feature } from './feature';
import { FEATURES } from './features';
import { NO_WORKERS } from './features/faults';
import { COLUMNS, readTable, writeCell, type Column, type Outcome } from './table';

export const TITLES = FEATURES.map(({ title }) => title);

export async function outcomeOf({ check }: Feature, runner: RunSettings): Promise<Outcome> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-conformance-')));
  try {
    await check({
      folder,
      run: (job, options = {}, settings = {}) => job.run(options, { ...settings, ...runner }),
      stream: (job, output) => job.stream(output, {}, runner),
    });
    return 'yes';
  } catch (error) {
    if (error instanceof PipelineError && /runner does not support/.test(error.message)) return 'refused';
    if ((error as Error).message.includes(NO_WORKERS)) return 'no';
    throw error;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function testConformance(column: Column, runner: () => RunSettings): void {
  test.each(FEATURES)('$title', async (feature) => {
    const outcome = await outcomeOf(feature, runner());
    if (process.env.UPDATE_TABLE) writeCell(TITLES, feature.title, column, outcome);
    expect(outcome).toBe(readTable().get(feature.title)?.[COLUMNS.indexOf(column)]);
  });
}
