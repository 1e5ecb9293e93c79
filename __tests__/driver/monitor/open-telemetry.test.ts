import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { openTelemetry, pipeline, type JobStatistics } from 'millrace';
import { range, statisticsOf } from './watch';

class Reader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

function telemetry() {
  const reader = new Reader();
  const monitor = openTelemetry(new MeterProvider({ readers: [reader] }).getMeter('test'));
  /** Each series by its instrument and the values of its attributes. */
  const collect = async () => {
    const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
    return Object.fromEntries(
      metrics.flatMap(({ descriptor, dataPoints }) =>
        dataPoints.map(({ attributes, value }) => [[descriptor.name, ...Object.values(attributes)].join(' '), value]),
      ),
    );
  };
  return { monitor, collect };
}

test('the SDK gets the totals of all runs, those that overlap included', async () => {
  const { monitor, collect } = telemetry();
  const job = pipeline({ name: 'orders' }, (p) => ({
    kept: p
      .create(range(10))
      .filter((n) => n < 8)
      .filter((n, { metrics }) => {
        metrics.counter('balance (€)').inc(-1);
        metrics.distribution('size').update(n);
        metrics.gauge('latest').set(n);
        return n < 3;
      }),
  }));
  await Promise.all([1, 2].map(() => job.run({}, { runner: 'direct', monitor })));
  await job.run({}, { runner: 'direct', monitor, signal: AbortSignal.abort() }).catch(() => {});
  expect(await collect()).toMatchObject({
    'millrace.step.records_out orders create': 20,
    'millrace.step.records_in orders filter': 2 * (10 + 8),
    'millrace.step.records_out orders filter': 2 * (8 + 3),
    'millrace.counter orders balance (€)': -16,
    'millrace.distribution.count orders size': 16,
    'millrace.distribution.sum orders size': 56,
    'millrace.distribution.max orders size': 7,
    'millrace.gauge orders latest': 7,
    'millrace.jobs.running orders': 0,
    'millrace.job.duration orders done': { count: 2 },
    'millrace.job.duration orders cancelled': { count: 1 },
  });
});

test('what a lost attempt had counted is not counted again, and a stream gives its lag', async () => {
  const { monitor, collect } = telemetry();
  const base = await statisticsOf((p) => ({ numbers: p.create([1]) }));
  const stream = { rounds: 1, recordsRead: 0, checkpoint: 0, backlog: false, lagMs: 1500 };
  for (const recordsOut of [50, 20, 100]) {
    const steps = [{ ...base.steps[0], recordsOut }];
    monitor.update({ ...base, name: 'job', state: 'running', steps, stream } satisfies JobStatistics);
  }
  expect(await collect()).toMatchObject({
    'millrace.step.records_out job create': 100,
    'millrace.watermark.lag job': 1.5,
    'millrace.jobs.running job': 1,
  });
});
