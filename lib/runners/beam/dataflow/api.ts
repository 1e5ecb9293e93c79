import { UsageError } from '../../../base/errors';
import { endpointAt, GoogleApi, type GoogleCall, type GoogleService } from '../../../base/google-api';

/** The parts of the API's `Job` that are read. */
export interface JobStatus {
  readonly id: string;
  readonly name?: string;
  /** Absent just after the job was made. */
  readonly currentState?: string;
}

export interface JobMessage {
  readonly time: string;
  readonly messageText?: string;
  readonly messageImportance?: string;
}

export interface Place {
  readonly project: string;
  readonly region: string;
}

const SCOPES = ['https://www.googleapis.com/auth/cloud-platform'];
const LOG_IN =
  'Run gcloud auth application-default login, or set GOOGLE_APPLICATION_CREDENTIALS to the path of a key file.';

function serviceFor({ project }: Place): GoogleService {
  return {
    name: 'Dataflow',
    peers: { feature: 'The dataflow runner', packages: ['google-auth-library@10', '@google-cloud/storage@7'] },
    timeoutMs: 60_000,
    credentialsHint: LOG_IN,
    hintFor(status, said): string | undefined {
      if (said === undefined) return 'Check --dataflow-endpoint.';
      if (status === 401) return LOG_IN;
      if (status === 404) return 'Check --project and --region.';
      if (status !== 403) return undefined;
      if (/has not been used|is disabled/.test(said)) {
        return `Turn the API on: gcloud services enable dataflow.googleapis.com --project ${project}`;
      }
      return `You need roles/dataflow.developer in the project ${project}, and roles/iam.serviceAccountUser on the workers' service account.`;
    },
  };
}

/** The jobs of one project and region, through version v1b3 of the REST API. Each call is one attempt. */
export class DataflowApi {
  readonly place: Place;
  readonly #google: GoogleApi;

  constructor(place: Place, apiEndpoint = 'dataflow.googleapis.com') {
    const endpoint = endpointAt(apiEndpoint, 'https');
    if (!endpoint) throw new UsageError('--dataflow-endpoint (dataflow: { apiEndpoint }) must be a URL or host:port.');
    this.place = place;
    this.#google = new GoogleApi(serviceFor(place), endpoint, { projectId: place.project, scopes: SCOPES });
  }

  async checkCredentials(): Promise<void> {
    await this.#google.headers();
  }

  create(job: object): Promise<JobStatus> {
    return this.#call('', { body: JSON.stringify(job) });
  }

  async findActive(name: string): Promise<JobStatus | undefined> {
    const query = new URLSearchParams({ filter: 'ACTIVE', name });
    const { jobs = [] } = await this.#call<{ jobs?: JobStatus[] }>(`?${query}`, {});
    return jobs.find((job) => job.name === name);
  }

  get(id: string, signal: AbortSignal): Promise<JobStatus> {
    return this.#call(`/${id}`, { signal });
  }

  async request(id: string, requestedState: string, signal: AbortSignal): Promise<void> {
    await this.#call(`/${id}`, { method: 'PUT', body: JSON.stringify({ requestedState }), signal });
  }

  /** Warnings and errors, from `startTime` on. */
  async *messages(id: string, startTime: string | undefined, signal: AbortSignal): AsyncGenerator<JobMessage> {
    const query = new URLSearchParams({ minimumImportance: 'JOB_MESSAGE_WARNING', ...(startTime && { startTime }) });
    for (;;) {
      const page = await this.#call<{ jobMessages?: JobMessage[]; nextPageToken?: string }>(
        `/${id}/messages?${query}`,
        { signal },
      );
      yield* page.jobMessages ?? [];
      if (!page.nextPageToken) return;
      query.set('pageToken', page.nextPageToken);
    }
  }

  #call<Answer>(rest: string, call: Partial<GoogleCall>): Promise<Answer> {
    const [project, region] = [this.place.project, this.place.region].map(encodeURIComponent);
    const resource = `projects/${project}/locations/${region}`;
    return this.#google.call({
      signal: new AbortController().signal,
      ...call,
      resource,
      path: `/v1b3/${resource}/jobs${rest}`,
    });
  }
}
