import type { JobStatistics, Monitor } from './job-statistics';

type Attributes = Record<string, string | number>;

interface InstrumentOptions {
  description?: string;
  unit?: string;
}

/** The part of OpenTelemetry's `Meter` that is used, so that Millrace need not depend on it. */
export interface OpenTelemetryMeter {
  createCounter(name: string, options?: InstrumentOptions): { add(value: number, attributes?: Attributes): void };
  createUpDownCounter(name: string, options?: InstrumentOptions): { add(value: number, attributes?: Attributes): void };
  createGauge(name: string, options?: InstrumentOptions): { record(value: number, attributes?: Attributes): void };
  createHistogram(name: string, options?: InstrumentOptions): { record(value: number, attributes?: Attributes): void };
}

/** An instrument's name after `millrace.`, its unit, a value, and attributes besides the pipeline's name. */
type Reading = readonly [name: string, unit: string, value: number | undefined, attributes?: Attributes];

export function openTelemetry(meter: OpenTelemetryMeter): Monitor {
  const counter = remembered((name, unit) => meter.createCounter(name, { unit }));
  const upDownCounter = remembered((name, unit) => meter.createUpDownCounter(name, { unit }));
  const gauge = remembered((name, unit) => meter.createGauge(name, { unit }));
  const durations = meter.createHistogram('millrace.job.duration', { unit: 's' });
  /** For each job that is running, how much of each reading has been handed over. */
  const handed = new Map<string, Map<string, number>>();

  function update(job: JobStatistics): void {
    const pipeline = { 'millrace.pipeline': job.name };
    const before = handed.get(job.id) ?? new Map<string, number>();
    const addChange = (instrument: typeof counter, mayFall: boolean, readings: readonly Reading[]): void => {
      for (const [key, [name, unit, total = 0, attributes]] of summed(readings)) {
        const change = total - (before.get(key) ?? 0);
        // A lost attempt takes its counts with it, until the next has made up for them.
        if (change === 0 || (change < 0 && !mayFall)) continue;
        instrument(name, unit).add(change, { ...pipeline, ...attributes });
        before.set(key, total);
      }
    };
    addChange(counter, false, risingTotals(job));
    addChange(upDownCounter, true, otherTotals(job));
    for (const [name, unit, value, attributes] of levels(job)) {
      if (value !== undefined) gauge(name, unit).record(value, { ...pipeline, ...attributes });
    }
    if (job.state === 'running') return void handed.set(job.id, before);
    handed.delete(job.id);
    durations.record(job.milliseconds / 1000, { ...pipeline, 'millrace.state': job.state });
  }

  return { update };
}

function risingTotals({ steps, stages, tasks, metrics }: JobStatistics): Reading[] {
  return [
    ['task.retries', '{attempt}', tasks.retried],
    ...steps.flatMap(({ name, recordsIn, recordsOut, deadLetters }): Reading[] => [
      ['step.records_in', '{record}', recordsIn, { 'millrace.step': name }],
      ['step.records_out', '{record}', recordsOut, { 'millrace.step': name }],
      ['step.dead_letters', '{record}', deadLetters, { 'millrace.step': name }],
    ]),
    ...stages.flatMap(({ name, busyMilliseconds, shuffledBytes, spilledBytes }): Reading[] => [
      ['stage.time', 's', busyMilliseconds / 1000, { 'millrace.stage': name }],
      ['stage.shuffled', 'By', shuffledBytes, { 'millrace.stage': name }],
      ['stage.spilled', 'By', spilledBytes, { 'millrace.stage': name }],
    ]),
    ...ofMetrics('distribution.count', metrics.distributions, ({ count }) => count),
  ];
}

/** A user's counter may be given negative amounts. */
function otherTotals({ state, metrics }: JobStatistics): Reading[] {
  return [
    ['jobs.running', '{job}', state === 'running' ? 1 : 0],
    ...ofMetrics('counter', metrics.counters, (total) => total),
    ...ofMetrics('distribution.sum', metrics.distributions, ({ sum }) => sum),
  ];
}

function levels({ stream, metrics, history }: JobStatistics): Reading[] {
  return [
    ['workers.memory', 'By', history.at(-1)?.memoryBytes || undefined],
    ['watermark.lag', 's', stream?.lagMs && stream.lagMs / 1000],
    ...ofMetrics('gauge', metrics.gauges, (value) => value),
    ...ofMetrics('distribution.min', metrics.distributions, ({ min }) => min),
    ...ofMetrics('distribution.max', metrics.distributions, ({ max }) => max),
  ];
}

/** A metric's name is an attribute, since it may be any text and an instrument's may not. */
function ofMetrics<Value>(name: string, metrics: Record<string, Value>, pick: (value: Value) => number): Reading[] {
  return Object.entries(metrics).map(([metric, value]) => [name, '', pick(value), { 'millrace.metric': metric }]);
}

/** Steps of one name are one series. */
function summed(readings: readonly Reading[]): Map<string, Reading> {
  const series = new Map<string, Reading>();
  for (const [name, unit, value = 0, attributes] of readings) {
    const key = JSON.stringify([name, attributes]);
    series.set(key, [name, unit, value + (series.get(key)?.[2] ?? 0), attributes]);
  }
  return series;
}

function remembered<Made>(create: (name: string, unit: string) => Made): (name: string, unit: string) => Made {
  const made = new Map<string, Made>();
  return (name, unit) => made.get(name) ?? made.set(name, create(`millrace.${name}`, unit)).get(name)!;
}
