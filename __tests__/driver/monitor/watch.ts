import { pipeline, type JobStatistics, type Monitor, type PipelineRoot, type RunSettings } from 'millrace';

/** A monitor that keeps all that it is given, as it would look after a trip through JSON. */
export function recording(wishes: Omit<Monitor, 'update'> = {}) {
  const updates: JobStatistics[] = [];
  return {
    ...wishes,
    updates,
    update: (statistics: JobStatistics) => void updates.push(JSON.parse(JSON.stringify(statistics))),
    get last() {
      return updates.at(-1)!;
    },
  };
}

/** The last statistics of a run on the direct runner, whether or not it succeeds. */
export async function statisticsOf(
  build: (p: PipelineRoot) => any,
  wishes: Omit<Monitor, 'update'> = {},
  settings: RunSettings = {},
) {
  const monitor = recording(wishes);
  const run = pipeline(build).run({}, { runner: 'direct', ...settings, monitor });
  await run.catch((error) => (monitor.updates.length > 0 ? undefined : Promise.reject(error)));
  return monitor.last;
}

export function stepNamed({ steps }: JobStatistics, name: string) {
  const found = steps.filter((step) => step.name === name);
  if (found.length !== 1) throw new Error(`${found.length} steps are named ${name}: ${steps.map((s) => s.name)}`);
  return found[0];
}

/** For each of the steps, its records in and out. */
export function flows(statistics: JobStatistics, ...names: string[]) {
  return names.map((name) => stepNamed(statistics, name)).map(({ recordsIn, recordsOut }) => [recordsIn, recordsOut]);
}

export const range = (count: number) => Array.from({ length: count }, (_, i) => i);

export function spin(milliseconds: number) {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
}
