import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { SubmittedJob } from '../../../lib/runners/beam/engine';
import { JobService } from '../../../lib/runners/beam/job-service';
import { model } from '../../../lib/runners/beam/protocol';
import type { JobServer } from '../../servers/beam';
import { FaultyProxy } from '../../servers/faulty-proxy';
import { GcsServer } from '../../servers/gcs';
import type { Part } from '../../servers/program';
import { Container } from './container';

export const IMAGE = 'registry.example.test/millrace-worker:1';
const JOBS = '/v1b3/projects/tests/locations/us-central1/jobs';
const FINAL = ['DONE', 'DRAINED', 'FAILED', 'CANCELLED'];

export interface StoredJob {
  readonly id: string;
  readonly request: any;
  /** What was staged, with its artifacts downloaded to local files. */
  readonly pipeline: model.Pipeline;
  /** Without `JOB_STATE_`, as are those in `requested`. */
  state: string;
  readonly requested: string[];
  readonly messages: { time: string; messageText: string; messageImportance: string }[];
  container?: Container;
  running?: Promise<SubmittedJob>;
}

/**
 * Dataflow's REST API on loopback, with fake-gcs-server. Given a job service, it runs each staged pipeline there, with
 * the Dockerfile's entry point as the worker. Without one, a job stays pending until a test or a request moves it on.
 */
export class DataflowStandIn implements Part {
  readonly gcs = new GcsServer();
  readonly proxy = new FaultyProxy();
  readonly absence: string | undefined;
  jobs: StoredJob[] = [];
  calls: { method: string; url: string; body: unknown }[] = [];
  /** Whether a second job of a name is refused. The API's description also allows answering with the first. */
  refusesTwins = false;
  readonly #service: JobServer | undefined;
  #folder = '';
  #server: Server | undefined;
  #client: JobService | undefined;

  constructor(service?: JobServer) {
    this.#service = service;
    this.absence = this.gcs.absence ?? service?.absence;
  }

  get env(): Record<string, string> {
    return { ...this.gcs.env, GOOGLE_APPLICATION_CREDENTIALS: join(this.#folder, 'key.json') };
  }

  get options() {
    const stagingLocation = `gs://${this.gcs.bucket}/staging`;
    return { project: 'tests', region: 'us-central1', stagingLocation, apiEndpoint: this.proxy.origin };
  }

  get flags(): string[] {
    const { project, region, stagingLocation, apiEndpoint } = this.options;
    return [
      ...['--runner', 'dataflow', '--project', project, '--region', region, '--staging-location', stagingLocation],
      ...['--worker-image', IMAGE, '--dataflow-endpoint', apiEndpoint],
    ];
  }

  async start(): Promise<void> {
    this.#folder = mkdtempSync(join(tmpdir(), 'millrace-dataflow-'));
    await Promise.all([this.gcs.start(), this.#service?.start()]);
    this.#client = this.#service && new JobService('stand-in', this.#service.endpoint);
    const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const key = {
      type: 'service_account',
      client_email: 'tester@example.test',
      // Outside Google's own universe the client signs its tokens itself, and so asks no server for one.
      universe_domain: 'example.test',
      private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    };
    writeFileSync(this.env.GOOGLE_APPLICATION_CREDENTIALS, JSON.stringify(key));
    Object.assign(process.env, this.env);
    this.#server = createServer(async (incoming, outgoing) => {
      const { method = '', url = '', headers } = incoming;
      const body = JSON.parse((await text(incoming)) || 'null');
      this.calls.push({ method, url, body });
      try {
        if (!headers.authorization?.startsWith('Bearer ')) refuse(401, 'The request has no credentials.');
        outgoing.end(JSON.stringify(await this.#answer(method, new URL(url, this.proxy.origin), body)));
      } catch (error: any) {
        outgoing.writeHead(error.status ?? 400).end(JSON.stringify({ error: { message: error.message } }));
      }
    });
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    await this.proxy.start((this.#server.address() as AddressInfo).port);
  }

  reset(): void {
    [this.jobs, this.calls, this.refusesTwins] = [[], [], false];
    this.proxy.reset();
    this.gcs.reset();
    Object.assign(process.env, this.env);
  }

  async stop(): Promise<void> {
    this.proxy.stop();
    this.#server?.close().closeAllConnections();
    this.#client?.close();
    await Promise.all([this.gcs.stop(), this.#service?.stop()]);
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 });
  }

  say(job: StoredJob, importance: 'WARNING' | 'ERROR', messageText: string): void {
    const time = new Date(job.messages.length).toISOString();
    job.messages.push({ time, messageText, messageImportance: `JOB_MESSAGE_${importance}` });
  }

  async #answer(method: string, { pathname, searchParams: query }: URL, body: any): Promise<object> {
    if (!pathname.startsWith(JOBS)) refuse(404, 'There is no such project or region.');
    const [, id, part] = pathname.slice(JOBS.length).split('/');
    if (!id) {
      const named = this.jobs.filter((job) => job.request.name === (body?.name ?? query.get('name')) && isActive(job));
      if (method === 'GET') return { jobs: named.map(statusOf) };
      if (named.length > 0 && this.refusesTwins) refuse(409, 'There is already an active job of this name.');
      return statusOf(named[0] ?? (await this.#create(body)));
    }
    const job = this.jobs.find((each) => each.id === id) ?? refuse(404, 'There is no such job.');
    if (part === 'messages') {
      const messages = job.messages.filter(({ time }) => time >= (query.get('startTime') ?? ''));
      const from = Number(query.get('pageToken'));
      const nextPageToken = from + 2 < messages.length ? String(from + 2) : undefined;
      return { jobMessages: messages.slice(from, from + 2), nextPageToken };
    }
    if (method === 'PUT') void this.#end(job, body.requestedState.replace('JOB_STATE_', ''));
    return statusOf(job);
  }

  async #create(request: any): Promise<StoredJob> {
    const { sdkPipelineOptions, workerPools } = request.environment;
    const { pipelineUrl, pipelineProtoHash } = sdkPipelineOptions.options;
    const pipeline = model.Pipeline.fromBinary(await this.#download(pipelineUrl, pipelineProtoHash));
    const folder = mkdtempSync(join(this.#folder, 'job-'));
    for (const dependency of environmentOf(pipeline).dependencies) {
      const { url, sha256 } = model.ArtifactUrlPayload.fromBinary(dependency.typePayload);
      if (!workerPools[0].packages.some(({ location }: any) => location.endsWith(url.slice('gs:/'.length)))) {
        refuse(400, `${url} is not among the packages.`);
      }
      const path = join(folder, basename(url));
      writeFileSync(path, await this.#download(url, sha256));
      dependency.typeUrn = 'beam:artifact:type:file:v1';
      dependency.typePayload = model.ArtifactFilePayload.toBinary({ path, sha256: '' });
    }
    const id = `2025-01-02_03_04_05-${basename(folder).slice(4)}`;
    const job: StoredJob = { id, request, pipeline, state: 'PENDING', requested: [], messages: [] };
    this.jobs.push(job);
    if (this.#client) this.#run(job, this.#client, join(folder, 'image'));
    return job;
  }

  async #download(url: string, sha256: string): Promise<Buffer> {
    const bytes = await this.gcs.get(url.replace(`gs://${this.gcs.bucket}/`, ''));
    return createHash('sha256').update(bytes).digest('hex') === sha256
      ? bytes
      : refuse(400, `${url} has another hash.`);
  }

  #run(job: StoredJob, client: JobService, root: string): void {
    const pipeline = model.Pipeline.clone(job.pipeline);
    const environment = environmentOf(pipeline);
    if (model.DockerPayload.fromBinary(environment.payload).containerImage !== IMAGE) refuse(400, 'No such image.');
    job.container = new Container(root, this.gcs.env);
    environment.urn = 'beam:env:process:v1';
    environment.payload = model.ProcessPayload.toBinary(
      model.ProcessPayload.create({ command: job.container.command }),
    );
    const { name, type } = job.request;
    const isStream = type === 'JOB_TYPE_STREAMING';
    const { signal } = new AbortController();
    job.state = 'RUNNING';
    job.running = client.submit(
      { name, pipeline, isStream, signal, log() {} },
      { job_name: name, streaming: isStream },
    );
    job.running
      .then(({ ended }) => ended)
      .then(
        // A streaming job goes on until it is told to end.
        () => job.state === 'RUNNING' && !isStream && (job.state = 'DONE'),
        (error) => {
          if (job.requested.includes('CANCELLED')) return;
          this.say(job, 'ERROR', error.message);
          job.state = 'FAILED';
        },
      );
  }

  /** It throws at once, or not at all. */
  #end(job: StoredJob, state: string): Promise<void> {
    if (!isActive(job)) refuse(400, 'The job has ended.');
    job.requested.push(state);
    job.state = state === 'DRAINED' ? 'DRAINING' : 'CANCELLING';
    return (async () => {
      await (await job.running)?.close(state === 'DRAINED' ? 'drained' : 'failed');
      if (isActive(job)) job.state = state;
    })();
  }
}

export function environmentOf({ components }: model.Pipeline): model.Environment {
  return Object.values(components!.environments)[0];
}

function isActive({ state }: StoredJob): boolean {
  return !FINAL.includes(state);
}

function statusOf({ id, request: { name, clientRequestId }, state }: StoredJob): object {
  return { id, name, clientRequestId, currentState: `JOB_STATE_${state}` };
}

function refuse(status: number, message: string): never {
  throw Object.assign(new Error(message), { status });
}
