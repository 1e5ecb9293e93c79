import { Fault } from '../../base/fault';
import { endpointAt, GoogleApi, type GoogleService, Refusal } from '../../base/google-api';
import { retrying } from '../../base/retry';
import { type GoogleOptions, USUAL_ATTEMPTS } from '../google';

/** As the REST API spells one. */
export interface WireMessage {
  /** In base64. */
  readonly data?: string;
  readonly attributes?: Readonly<Record<string, string>>;
  readonly orderingKey?: string;
  readonly messageId?: string;
  readonly publishTime?: string;
}

type Kind = 'topic' | 'subscription';

const SCOPES = ['https://www.googleapis.com/auth/pubsub'];
const NAME = /^(?:projects\/(?<project>[\w.:-]+)\/(?<kind>topic|subscription)s\/)?(?<id>[a-z][\w.~+%-]{2,254})$/i;

function serviceFor(kind: Kind): GoogleService {
  return {
    name: 'Pub/Sub',
    peers: { feature: 'millrace/pubsub', packages: ['google-auth-library@10'] },
    // The service holds a pull for up to a minute and a half while there is nothing.
    timeoutMs: 120_000,
    // Pub/Sub's ABORTED and CANCELLED, which its own clients retry too.
    alsoTransient: [409, 499],
    credentialsHint: 'Check credentials, keyFilename or GOOGLE_APPLICATION_CREDENTIALS: docs/pubsub.md',
    hintFor(status, said): string | undefined {
      if (said === undefined) return 'Check the apiEndpoint.';
      if (status === 404) return `Check the project and the name. Millrace makes no ${kind}.`;
      if (status === 401) return 'Check the credentials.';
      const role = kind === 'topic' ? 'publisher' : 'subscriber';
      return status === 403 ? `The credentials need the role roles/pubsub.${role}.` : undefined;
    },
  };
}

/** One topic or subscription, through the REST API. */
export class Resource {
  /** How many calls have failed and wait to be tried again. */
  failing = 0;
  readonly #kind: Kind;
  readonly #attempts: number;
  readonly #api: GoogleApi;
  #path = '';

  private constructor(kind: Kind, options: GoogleOptions) {
    const { apiEndpoint, credentials, keyFilename, projectId, attempts = USUAL_ATTEMPTS } = options;
    const emulator = apiEndpoint === undefined && process.env.PUBSUB_EMULATOR_HOST;
    this.#kind = kind;
    this.#attempts = attempts;
    const endpoint = emulator
      ? endpointAt(emulator, 'http')
      : endpointAt(apiEndpoint ?? 'pubsub.googleapis.com', 'https');
    if (!endpoint) {
      throw new Fault(
        'The address of Pub/Sub is not of the form host:port. Check apiEndpoint and PUBSUB_EMULATOR_HOST.',
      );
    }
    const auth = emulator ? undefined : { credentials, keyFilename, projectId, scopes: SCOPES };
    this.#api = new GoogleApi(serviceFor(kind), endpoint, auth);
  }

  /** Fails if there is no such thing. */
  static async open(kind: Kind, name: string, options: GoogleOptions, signal: AbortSignal): Promise<Resource> {
    const parts = NAME.exec(name)?.groups;
    if (!parts || (parts.kind ?? kind) !== kind) {
      throw new Fault(`${JSON.stringify(name)} is not the name of a ${kind}.`, {
        hint: `Write projects/PROJECT/${kind}s/NAME, or a name of 3 to 255 characters that starts with a letter.`,
      });
    }
    const resource = new Resource(kind, options);
    const project = parts.project ?? options.projectId ?? (await resource.#ownProject());
    resource.#path = `projects/${project}/${kind}s/${parts.id}`;
    // The roles that may publish or pull may not look.
    await resource.call('', undefined, signal).catch((error: unknown) => {
      if (!(error instanceof Refusal && error.status === 403)) throw error;
    });
    return resource;
  }

  /** `method` is such as `:pull`, and `body` is JSON. */
  async call<Answer>(
    method: string,
    body: string | undefined,
    signal: AbortSignal,
    attempts?: number,
  ): Promise<Answer> {
    const path = `/v1/${this.#path.split('/').map(encodeURIComponent).join('/')}${method}`;
    let hasFailed = false;
    try {
      return await retrying({ attempts: attempts ?? this.#attempts, signal }, (attempt) => {
        if (attempt === 2) [hasFailed, this.failing] = [true, this.failing + 1];
        return this.#api.call<Answer>({ path, resource: this.#path, body, signal });
      });
    } finally {
      if (hasFailed) this.failing--;
    }
  }

  async #ownProject(): Promise<string> {
    const { PUBSUB_PROJECT_ID, GOOGLE_CLOUD_PROJECT } = process.env;
    const project = (await this.#api.projectId()) ?? PUBSUB_PROJECT_ID ?? GOOGLE_CLOUD_PROJECT;
    if (project !== undefined) return project;
    throw new Fault(`The ${this.#kind} has no project.`, { hint: 'Set projectId, or PUBSUB_PROJECT_ID.' });
  }
}
