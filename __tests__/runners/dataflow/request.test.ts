import { join } from 'node:path';
import { model } from '../../../lib/runners/beam/protocol';
import { uniqueJobName } from '../../../lib/runners/beam/dataflow/request';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWith, describeWithProgram } from '../../servers/describe-with';
import { until } from '../fixtures/scene';
import { PIPELINES } from './pipelines';
import { DataflowStandIn, environmentOf, IMAGE } from './stand-in';

test.each([
  ['Word count', 'word-count'],
  ['2024_report.v2', 'job-2024-report-v2'],
  ['売上', 'job'],
  [`${'a'.repeat(39)} and more`, 'a'.repeat(39)],
])('the job of the pipeline %s is named %s', (pipeline, stem) => {
  expect(uniqueJobName(pipeline)).toMatch(new RegExp(`^${stem}-\\d{8}-[0-9a-f]{10}$`));
  expect(uniqueJobName(pipeline)).not.toBe(uniqueJobName(pipeline));
});

/** Our flags, and those that mean the same to Beam's Python SDK. */
const CASES = [
  {
    ours: 'words.ts --input gs://tests/in.txt --output gs://tests/out.txt --max-workers 20',
    theirs: '--max_num_workers 20',
  },
  {
    ours:
      'ticks.ts --machine-type n2-standard-4 --num-workers 3 --no-autoscaling --disk-size-gb 50 --network net ' +
      '--subnetwork regions/us-central1/subnetworks/sub --no-public-ips --service-account worker@example.test ' +
      '--pipeline-option experiments=one,two --pipeline-option dataflow_service_options=three',
    theirs:
      '--machine_type n2-standard-4 --num_workers 3 --autoscaling_algorithm NONE --disk_size_gb 50 --network net ' +
      '--subnetwork regions/us-central1/subnetworks/sub --no_use_public_ips --service_account_email worker@example.test ' +
      '--experiments one --experiments two --dataflow_service_options three',
  },
];

const PYTHON = process.env.BEAM_PYTHON;

describeWithProgram(
  PYTHON ? undefined : 'Set BEAM_PYTHON to a Python that has apache-beam[gcp].',
  "Dataflow's requests",
  () =>
    describeWith(new DataflowStandIn(), "beside Google's and Beam's packages", (service) => {
      const project = new Project(PIPELINES).link();
      let ours: any[];
      let google: { methods: string[]; jobs: any[] };
      let stagedEnvironments: model.Environment[][];

      /** Runs until the job has been made and followed. Its first answers are lost, so that it is looked up by name. */
      async function submit(flags: string) {
        const count = service.jobs.length;
        service.refusesTwins = true;
        service.proxy.trouble = ({ method }) => method === 'POST' && service.jobs.length === count && 'lose-answer';
        const run = project.start(process.execPath, [BIN, 'run', ...flags.split(' '), ...service.flags], service.env);
        await run.printed(/Dataflow job/);
        const job = service.jobs[count];
        const staged = await service.gcs.get(job.request.environment.sdkPipelineOptions.options.pipelineUrl.slice(11));
        for (const text of ['one', 'two', 'three']) service.say(job, 'WARNING', text);
        await until(() => service.calls.some(({ url }) => url.includes(job.id) && url.includes('startTime')));
        if (job.request.type === 'JOB_TYPE_STREAMING') job.state = 'CANCELLED';
        else run.child.kill('SIGINT');
        await run.ended;
        return { ...job, staged };
      }

      beforeAll(async () => {
        await service.gcs.put('in.txt', 'mill race\n');
        const submitted = [await submit(CASES[0].ours), await submit(CASES[1].ours)];
        ours = submitted.map(({ request }) => request);
        const jobs = submitted.map(({ request, pipeline }, at) => ({
          pipeline: Buffer.from(model.Pipeline.toBinary(pipeline)).toString('base64'),
          flags: [
            ...`--project tests --region us-central1 --job_name ${request.name} ${CASES[at].theirs}`.split(' '),
            ...['--staging_location', 'gs://tests/staging', '--temp_location', 'gs://tests/temp'],
            ...['--sdk_container_image', IMAGE, '--dataflow_endpoint', service.proxy.origin],
          ],
        }));
        const wrong = [{ name: 'a', typo: 1 }, { type: 'JOB_TYPE_TYPO' }].map((body) => ({
          ...service.calls[0],
          body,
        }));
        const python = project.start(PYTHON!, [join(__dirname, 'ask-google.py')], {
          ...service.env,
          NO_GCE_CHECK: 'true',
        });
        python.child.stdin.end(JSON.stringify({ calls: [...wrong, ...service.calls], jobs }));
        google = JSON.parse(succeeded(await python.ended).stdout);
        stagedEnvironments = await Promise.all(
          google.jobs.map(async ({ environment }, at) => {
            const theirs = await service.gcs.get(environment.sdkPipelineOptions.options.pipelineUrl.slice(11));
            return [submitted[at].staged, theirs].map((bytes) => environmentOf(model.Pipeline.fromBinary(bytes)));
          }),
        );
      });

      test("every call is one that Google's API defines, with only its fields and values", () => {
        const [unknownField, unknownValue, ...methods] = google.methods;
        expect([unknownField, unknownValue]).toEqual([expect.stringMatching(/typo/), expect.stringMatching(/TYPO/)]);
        expect(new Set(methods)).toEqual(new Set(['CreateJob', 'GetJob', 'ListJobs', 'ListJobMessages', 'UpdateJob']));
      });

      test.each([0, 1])("request %i is what Beam's Python SDK writes, but for the differences named here", (at) => {
        const [our, their] = [ours[at], google.jobs[at]].map(comparable);
        const [environment, [pool]] = [their.environment, their.environment.workerPools];
        // Beam's Go SDK sends none of these either.
        for (const name of ['clusterManagerApiService', 'dataset']) delete environment[name];
        for (const name of ['taskrunnerSettings', 'dataDisks']) delete pool[name];
        // Python leaves out a field that has its default.
        pool.sdkHarnessContainerImages[0].useSingleCorePerContainer ??= false;
        // Its options include every one of its own, with its default.
        const names = Object.keys(our.environment.sdkPipelineOptions.options);
        const options = Object.fromEntries(names.map((name) => [name, environment.sdkPipelineOptions.options[name]]));
        environment.sdkPipelineOptions = {
          display_data: [],
          options: { ...options, pipelineProtoHash: expect.stringMatching(/^[0-9a-f]{64}$/) },
        };
        // A Python process uses one core, so it asks for a container for each.
        environment.experiments = environment.experiments.filter(
          (name: string) => name !== 'use_multiple_sdk_containers',
        );
        environment.sdkPipelineOptions.options.experiments = environment.experiments;
        environment.userAgent = { name: 'Millrace', version: expect.stringMatching(/^\d+\.\d+/) };
        expect(our).toEqual({ ...their, clientRequestId: their.name });
      });

      test.each([0, 1])('pipeline %i names its staged files as that SDK has it', (at) => {
        const [our, their] = stagedEnvironments[at].map(({ dependencies, ...rest }) => ({
          ...rest,
          dependencies: dependencies.map((each) => ({
            ...each,
            typePayload: comparable(model.ArtifactUrlPayload.fromBinary(each.typePayload)),
          })),
        }));
        expect(our).toEqual(their);
      });
    }),
);

/** Without the names of the job's own folders, and with its sets in order. */
function comparable(value: object): any {
  const text = JSON.stringify(value)
    .replace(/tests\/(temp\/[\w.-]+|staging\/[\w.-]+\/temp)/g, 'tests/TEMP')
    .replace(/tests\/staging\/[\w.-]+/g, 'tests/STAGING');
  return JSON.parse(text, (name, each) =>
    ['experiments', 'packages'].includes(name)
      ? each.toSorted((a: any, b: any) => (a.name ?? a).localeCompare(b.name ?? b))
      : each,
  );
}
