import { createReadStream } from 'node:fs';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { JobError, UsageError } from '../../base/errors';
import type { BeamJob, SubmittedJob } from './engine';
import { connect, unary } from './grpc';
import {
  artifacts,
  ArtifactStagingServiceClient,
  jobs,
  JobServiceClient,
  model,
  Struct,
  type ServiceError,
} from './protocol';

const CONNECT_MS = 10_000;
/** How long a job may take to end, by itself or once it is cancelled. */
const ENDING_MS = 30_000;
const JAVA_FRAME = /\n\t(at |\.\.\. \d+ more).*/g;

export type PipelineOptions = Readonly<Record<string, string | number | boolean | string[]>>;

/** A client of Beam's job API. `name` stands for the engine in messages. */
export class JobService {
  readonly #name: string;
  readonly #endpoint: string;
  readonly #client: JobServiceClient;

  constructor(name: string, endpoint: string) {
    this.#name = name;
    this.#endpoint = endpoint;
    this.#client = connect(JobServiceClient, endpoint);
  }

  async ready(): Promise<void> {
    await new Promise<void>((resolve, reject) =>
      this.#client.waitForReady(Date.now() + CONNECT_MS, (error) =>
        error
          ? reject(
              new UsageError(`No Beam job service answers at ${this.#endpoint}.\nStart one, or check --job-endpoint.`),
            )
          : resolve(),
      ),
    );
  }

  /** `options` are Beam's, by their names in snake case. */
  async submit(job: BeamJob, options: PipelineOptions): Promise<SubmittedJob> {
    const named = Object.entries(options).map(([name, value]) => [`beam:option:${name}:v1`, value]);
    const request = {
      pipeline: job.pipeline,
      jobName: job.name,
      pipelineOptions: Struct.fromJson(Object.fromEntries(named)),
    };
    try {
      const prepared = await unary<jobs.PrepareJobResponse>((done) => this.#client.prepare(request, done));
      const { preparationId, artifactStagingEndpoint, stagingSessionToken } = prepared;
      await stage(this.#reachable(artifactStagingEndpoint!.url), stagingSessionToken, filesOf(job.pipeline));
      job.signal.throwIfAborted();
      const { jobId } = await unary<jobs.RunJobResponse>((done) =>
        this.#client.run({ preparationId, retrievalToken: '' }, done),
      );
      return this.#follow(jobId);
    } catch (error) {
      if (job.signal.aborted) throw job.signal.reason;
      throw new JobError(
        `${this.#title} refused the job: ${(error as ServiceError).details || (error as Error).message}`,
      );
    }
  }

  close(): void {
    this.#client.close();
  }

  get #title(): string {
    return `The ${this.#name} job service at ${this.#endpoint}`;
  }

  /** A service that names itself localhost means its own machine. */
  #reachable(url: string): string {
    return url.replace(/^localhost(?=:)/, this.#endpoint.replace(/:\d+$/, ''));
  }

  #follow(jobId: string): SubmittedJob {
    const ended = this.#outcome(jobId);
    const isOver = ended.then(
      () => true,
      () => true,
    );
    const waitForEnd = (): Promise<boolean> => Promise.race([isOver, delay(ENDING_MS, false, { ref: false })]);
    return {
      ended,
      close: async (ending): Promise<void> => {
        if ((ending === 'finished' || ending === 'drained') && (await waitForEnd())) return;
        await unary((done) => this.#client.cancel({ jobId }, done)).catch(() => {});
        await waitForEnd();
      },
    };
  }

  async #outcome(jobId: string): Promise<void> {
    const { DONE, DRAINED, FAILED, CANCELLED, UPDATED } = jobs.JobState_Enum;
    const errors: string[] = [];
    let state = jobs.JobState_Enum.UNSPECIFIED;
    const isFinal = (): boolean => [DONE, DRAINED, FAILED, CANCELLED, UPDATED].includes(state);
    try {
      for await (const { response } of this.#client.getMessageStream({
        jobId,
      }) as AsyncIterable<jobs.JobMessagesResponse>) {
        if (response.oneofKind === 'stateResponse') state = response.stateResponse.state;
        else if (response.oneofKind === 'messageResponse') {
          const { importance, messageText } = response.messageResponse;
          if (importance === jobs.JobMessage_MessageImportance.JOB_MESSAGE_ERROR)
            errors.push(messageText.replace(JAVA_FRAME, ''));
        }
        // The reason for a failure may follow it.
        if (isFinal() && state !== FAILED) break;
      }
      if (!isFinal()) ({ state } = await unary<jobs.JobStateEvent>((done) => this.#client.getState({ jobId }, done)));
    } catch (error) {
      if (!isFinal()) throw new JobError(`${this.#title} was lost: ${(error as ServiceError).details}`);
    }
    if (state === DONE || state === DRAINED) return;
    const how = state === FAILED ? 'failed' : 'was cancelled';
    throw new JobError(`The job ${how} on ${this.#name}${errors.length > 0 ? `: ${errors.at(-1)!.trim()}` : '.'}`);
  }
}

/** The service asks for the files that the pipeline's environment depends on. */
async function stage(endpoint: string, stagingToken: string, offered: readonly string[]): Promise<void> {
  const client = connect(ArtifactStagingServiceClient, endpoint);
  const stream = client.reverseArtifactRetrievalService();
  const send = async (response: artifacts.ArtifactResponseWrapper['response'], isLast = false): Promise<void> => {
    if (!stream.write({ stagingToken, response, isLast })) await once(stream, 'drain');
  };
  try {
    await send({ oneofKind: undefined });
    for await (const { request } of stream as AsyncIterable<artifacts.ArtifactRequestWrapper>) {
      if (request.oneofKind === 'resolveArtifact') {
        const replacements = request.resolveArtifact.artifacts;
        await send({ oneofKind: 'resolveArtifactResponse', resolveArtifactResponse: { replacements } });
      } else if (request.oneofKind === 'getArtifact') {
        const { path } = model.ArtifactFilePayload.fromBinary(request.getArtifact.artifact!.typePayload);
        if (!offered.includes(path)) throw new Error(`it asked for ${path}, which is no part of the job.`);
        for await (const data of createReadStream(path, { highWaterMark: 2 ** 20 })) {
          await send({ oneofKind: 'getArtifactResponse', getArtifactResponse: { data: data as Buffer } });
        }
        await send({ oneofKind: 'getArtifactResponse', getArtifactResponse: { data: new Uint8Array() } }, true);
      }
    }
  } finally {
    stream.end();
    client.close();
  }
}

/** The local files that a pipeline's environment depends on. */
export function filesOf({ components }: model.Pipeline): string[] {
  return Object.values(components!.environments).flatMap(({ dependencies }) =>
    dependencies.map(({ typePayload }) => model.ArtifactFilePayload.fromBinary(typePayload).path),
  );
}
