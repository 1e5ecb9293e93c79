import { GoogleAuth, type GoogleAuthOptions } from 'google-auth-library';
import { Fault } from '../../base/fault';
import { loadPeer } from '../../base/peer';
import { isNetworkCode, isTransientStatus, retrying, TransientFault } from '../../base/retry';
import { type GoogleOptions, safeToShow, USUAL_ATTEMPTS } from '../google';
import { callJson } from '../json-call';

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

const PEERS = { feature: 'millrace/pubsub', packages: ['google-auth-library@10'] };
const SCOPES = ['https://www.googleapis.com/auth/pubsub'];
const NAME = /^(?:projects\/(?<project>[\w.:-]+)\/(?<kind>topic|subscription)s\/)?(?<id>[a-z][\w.~+%-]{2,254})$/i;
/** The service holds a pull for up to a minute and a half while there is nothing. */
const TIMEOUT_MS = 120_000;
/** Pub/Sub's ABORTED and CANCELLED, which its own clients retry too. */
const ALSO_TRANSIENT: readonly number[] = [409, 499];

/** Pub/Sub refused a call for good. */
export class Refusal extends Fault {
  readonly status: number;

  constructor(message: string, status: number, hint?: string) {
    super(message, { hint });
    this.status = status;
  }
}

/** One topic or subscription, through the REST API. Google's library supplies the credentials. */
export class Resource {
  /** How many calls have failed and wait to be tried again. */
  failing = 0;
  readonly #kind: Kind;
  readonly #attempts: number;
  readonly #endpoint: URL;
  /** The emulator asks for none. */
  readonly #auth: GoogleAuth | undefined;
  #path = '';

  private constructor(kind: Kind, options: GoogleOptions) {
    const { apiEndpoint, credentials, keyFilename, projectId, attempts = USUAL_ATTEMPTS } = options;
    const emulator = apiEndpoint === undefined && process.env.PUBSUB_EMULATOR_HOST;
    this.#kind = kind;
    this.#attempts = attempts;
    this.#endpoint = emulator
      ? endpointAt(emulator, 'http')
      : endpointAt(apiEndpoint ?? 'pubsub.googleapis.com', 'https');
    if (emulator) return;
    const Auth = loadPeer(PEERS, () => GoogleAuth);
    this.#auth = new Auth({ credentials, keyFilename, projectId, scopes: SCOPES } as GoogleAuthOptions);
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
    let hasFailed = false;
    try {
      return await retrying({ attempts: attempts ?? this.#attempts, signal }, (attempt) => {
        if (attempt === 2) [hasFailed, this.failing] = [true, this.failing + 1];
        return this.#callOnce<Answer>(method, body, signal);
      });
    } finally {
      if (hasFailed) this.failing--;
    }
  }

  async #callOnce<Answer>(method: string, body: string | undefined, signal: AbortSignal): Promise<Answer> {
    const { host, origin } = this.#endpoint;
    const service = `Pub/Sub at ${host}`;
    const url = `${origin}/v1/${this.#path.split('/').map(encodeURIComponent).join('/')}${method}`;
    const headers = new Headers(await this.#auth?.getRequestHeaders(url).catch(credentialFault));
    headers.set('content-type', 'application/json');
    const { status, json } = await callJson({ service, url, headers, body, timeoutMs: TIMEOUT_MS, signal });
    if (status === 200 && json !== undefined) return json as Answer;
    const said = (json as { error?: { message?: string } } | undefined)?.error?.message;
    const message = `${service} answered ${status} for ${this.#path}: ${safeToShow(said ?? 'not as Pub/Sub does')}`;
    if (isTransientStatus(status) || ALSO_TRANSIENT.includes(status)) throw new TransientFault(message);
    throw new Refusal(message, status, said === undefined ? 'Check the apiEndpoint.' : this.#hintFor(status));
  }

  #hintFor(status: number): string | undefined {
    if (status === 404) return `Check the project and the name. Millrace makes no ${this.#kind}.`;
    if (status === 401) return 'Check the credentials.';
    const role = this.#kind === 'topic' ? 'publisher' : 'subscriber';
    return status === 403 ? `The credentials need the role roles/pubsub.${role}.` : undefined;
  }

  async #ownProject(): Promise<string> {
    const { PUBSUB_PROJECT_ID, GOOGLE_CLOUD_PROJECT } = process.env;
    const project = this.#auth?.getProjectId().catch(credentialFault) ?? PUBSUB_PROJECT_ID ?? GOOGLE_CLOUD_PROJECT;
    if (project !== undefined) return project;
    throw new Fault(`The ${this.#kind} has no project.`, { hint: 'Set projectId, or PUBSUB_PROJECT_ID.' });
  }
}

function endpointAt(address: string, scheme: string): URL {
  const url = address.includes('://') ? address : `${scheme}://${address}`;
  if (URL.canParse(url)) return new URL(url);
  throw new Fault('The address of Pub/Sub is not of the form host:port. Check apiEndpoint and PUBSUB_EMULATOR_HOST.');
}

/** Keeps the words alone: the library's errors hold the request, with its key. */
function credentialFault({ message, code, status }: Error & { code?: unknown; status?: unknown }): never {
  const Kind = isNetworkCode(code) || isTransientStatus(status) ? TransientFault : Fault;
  throw new Kind(`The credentials for Pub/Sub could not be used: ${safeToShow(message)}`, {
    hint: 'Check credentials, keyFilename or GOOGLE_APPLICATION_CREDENTIALS: docs/pubsub.md',
  });
}
