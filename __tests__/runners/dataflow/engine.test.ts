import { pipeline, type RunSettings } from '../../../lib';
import { dataflowEngine } from '../../../lib/runners/beam/dataflow/dataflow';
import type { DataflowOptions } from '../../../lib/runners/beam/dataflow/options';
import { model } from '../../../lib/runners/beam/protocol';
import { environmentOf } from '../../../lib/runners/beam/translate';
import { BIN, Project } from '../../package/project';
import { describeWith } from '../../servers/describe-with';
import type { Trouble } from '../../servers/faulty-proxy';
import { until } from '../fixtures/scene';
import { PIPELINES } from './pipelines';
import { DataflowStandIn, IMAGE } from './stand-in';

const refusal = (status: number, message: string): Trouble => ({
  status,
  body: JSON.stringify({ error: { message } }),
});

describeWith(new DataflowStandIn(), 'the dataflow runner', (service) => {
  const engineWith = (options: DataflowOptions = {}) =>
    dataflowEngine({ definition: { name: 'job' } } as never, {
      dataflow: { ...service.options, ...options },
      beam: { workerImage: IMAGE },
    });

  function start({ isStream = false, signal = new AbortController().signal, options = {} } = {}) {
    const engine = engineWith(options);
    const log: string[] = [];
    const environments = { only: environmentOf('beam:env:docker:v1', new Uint8Array(), [__filename]) };
    const graph = model.Pipeline.create({ components: { environments } });
    const submitting = engine.open(signal).then(async () => {
      const job = await engine.submit({
        name: 'job',
        pipeline: graph,
        isStream,
        signal,
        log: (_, text) => log.push(text),
      });
      job.ended.catch(() => {});
      return job;
    });
    return { engine, log, submitting };
  }

  describe('checks its settings', () => {
    const job = pipeline((p) => ({ one: p.create([1]) }));
    test.each([
      [
        { dataflow: {}, beam: {} },
        /needs:\n {2}--project.*\n {2}--region.*\n {2}--staging-location.*\n {2}--worker-image/,
      ],
      [{ dataflow: { stagingLocation: '/tmp/staging' } }, 'dataflow.stagingLocation must be a folder in Cloud Storage'],
      [{ dataflow: { region: 'us-central1-a' } }, 'dataflow.region must be a region'],
      [{ dataflow: { maxWorkers: 0 } }, 'dataflow.maxWorkers must be a whole number'],
      [{ dataflow: { zone: 'a' } }, 'Unknown setting dataflow.zone'],
      [{ beam: { workerImage: IMAGE, environment: 'process' } }, 'Dataflow runs its own containers'],
      [{ beam: { pipelineOptions: { a: 1 } } }, 'beam.pipelineOptions must be an object whose values are text'],
      [{ runner: 'direct', beam: undefined }, "The setting dataflow needs runner: 'dataflow'"],
    ])('%j', async (change, message) => {
      const settings = { runner: 'dataflow', dataflow: service.options, beam: { workerImage: IMAGE }, ...change };
      await expect(job.run({}, settings as RunSettings)).rejects.toThrow(message);
    });

    test('and that the machines at the start are not more than the most', () => {
      expect(() => engineWith({ numWorkers: 3, maxWorkers: 2 })).toThrow('is 3, which is more than --max-workers, 2');
    });
  });

  test.each([
    [{}, 16],
    [{ machineType: 'n2-standard-4', maxWorkers: 50 }, 200],
    [{ machineType: 'n2-custom-6-8192', numWorkers: 3, autoscaling: false }, 18],
    [{ machineType: 'e2-medium', numWorkers: 10 }, 20],
  ])('cuts work for the cores of %j', async (options, slots) => {
    expect(await engineWith(options).open(new AbortController().signal)).toMatchObject({ slots });
  });

  test('says how to get credentials', async () => {
    process.env.GOOGLE_APPLICATION_CREDENTIALS += '.absent';
    await expect(start().submitting).rejects.toThrow(/credentials for Dataflow could not be used: .*\nRun gcloud auth/);
  });

  test('names a staging bucket that is not there', async () => {
    const { submitting } = start({ options: { stagingLocation: 'gs://absent' } });
    await expect(submitting).rejects.toThrow(/Cannot write gs:\/\/absent\/job-.*\n--staging-location needs a bucket/);
  });

  test.each([
    [403, 'Dataflow API has not been used in project 1 before or it is disabled.', 'gcloud services enable dataflow'],
    [403, 'Could not create workflow; user does not have write access', 'You need roles/dataflow.developer'],
    [401, 'Invalid token Bearer abc.def', 'Invalid token [secret]\nRun gcloud auth'],
    [400, 'Unknown machine type', 'answered 400 for projects/tests/locations/us-central1: Unknown machine type'],
  ])('explains %i %s, and clears what it staged', async (status, said, message) => {
    const before = await service.gcs.keys('staging/');
    service.proxy.trouble = () => refusal(status, said);
    const { engine, submitting } = start();
    await expect(submitting).rejects.toThrow(message);
    await engine.close();
    expect(service.proxy.seen).toHaveLength(1);
    expect(await service.gcs.keys('staging/')).toEqual(before);
  });

  test.each([false, true])('makes one job though an answer is lost (a twin is refused: %s)', async (refusesTwins) => {
    const troubles: Trouble[] = [{ status: 503 }, 'lose-answer'];
    service.refusesTwins = refusesTwins;
    service.proxy.trouble = () => troubles.shift();
    const { submitting, log } = start();
    await (await submitting).close('failed');
    expect(service.jobs).toMatchObject([{ state: 'CANCELLED' }]);
    expect(log[0]).toContain(service.jobs[0].id);
  });

  test.each([undefined, 'lose-answer'] as const)(
    'an abort during the request cancels its job (%s)',
    async (trouble) => {
      const abort = new AbortController();
      service.proxy.trouble = ({ method }) => method === 'POST' && (abort.abort(new Error('enough')), trouble);
      await expect(start({ signal: abort.signal }).submitting).rejects.toThrow('enough');
      expect(service.jobs).toMatchObject([{ state: 'CANCELLED' }]);
    },
  );

  test('follows a job through hiccups, shows each message once, and waits for the reason of a failure', async () => {
    const troubles = [refusal(404, 'Not yet'), 'drop', { status: 503 }] as Trouble[];
    service.proxy.trouble = ({ method }) => method === 'GET' && troubles.shift();
    const { submitting, log } = start();
    const submitted = await submitting;
    const [job] = service.jobs;
    for (const text of ['one', 'two', 'one', 'three']) service.say(job, 'WARNING', text);
    job.state = 'FAILED';
    await until(() => log.includes('Dataflow: three'));
    service.say(job, 'ERROR', 'The image cannot be pulled.');
    await expect(submitted.ended).rejects.toThrow(`Dataflow job ${job.id} failed.\nThe image cannot be pulled.`);
    await submitted.close('failed');
    const shown = log.filter((line) => line.startsWith('Dataflow: ')).map((line) => line.slice(10));
    expect(shown).toEqual(['one', 'two', 'three', 'The image cannot be pulled.']);
    expect(job.requested).toEqual([]);
  });

  test('a job that is cancelled in the console has not succeeded', async () => {
    const submitted = await start().submitting;
    service.jobs[0].state = 'CANCELLED';
    await expect(submitted.ended).rejects.toThrow(/Dataflow job \S+ was cancelled\./);
    await submitted.close('failed');
  });

  test.each([
    ['drained', 'DRAINED'],
    ['finished', 'DRAINED'],
    ['stopped', 'CANCELLED'],
    ['failed', 'CANCELLED'],
  ] as const)('a stream that has %s is %s, once the service is ready for that', async (ending, state) => {
    const troubles = [refusal(400, 'The job is not yet ready.')];
    service.proxy.trouble = ({ method }) => method === 'PUT' && troubles.shift();
    await (await start({ isStream: true }).submitting).close(ending);
    expect(service.jobs).toMatchObject([{ state, requested: [state] }]);
  });

  test('a job that cannot be cancelled keeps its files, and the user is told how to end it', async () => {
    const { engine, submitting, log } = start();
    const submitted = await submitting;
    service.proxy.trouble = () => refusal(403, 'Permission denied');
    await expect(submitted.ended).rejects.toThrow('cannot be followed');
    await submitted.close('failed');
    await engine.close();
    const [{ id, request }] = service.jobs;
    expect(log.at(-1)).toContain(`gcloud dataflow jobs cancel ${id} --project tests --region us-central1`);
    expect(await service.gcs.keys(`staging/${request.name}/`)).toHaveLength(2);
  });

  test('a second signal ends the command at once, which then says how to end the job', async () => {
    const run = new Project(PIPELINES)
      .link()
      .start(process.execPath, [BIN, 'run', 'ticks.ts', ...service.flags], service.env);
    const [, id] = await run.printed(/Dataflow job (\S+):/);
    const pressing = setInterval(() => run.child.kill('SIGINT'), 100);
    const ended = await run.ended.finally(() => clearInterval(pressing));
    expect(ended).toMatchObject({ code: 130, stderr: expect.stringContaining(`gcloud dataflow jobs cancel ${id}`) });
  });
});
