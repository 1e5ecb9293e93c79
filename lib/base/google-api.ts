import { GoogleAuth, type GoogleAuthOptions } from 'google-auth-library';
import { Fault } from './fault';
import { callJson, type JsonCall } from './json-call';
import { loadPeer, type Peers } from './peer';
import { isNetworkCode, isTransientStatus, TransientFault } from './retry';

/** What sets one of Google's REST services apart. */
export interface GoogleService {
  readonly name: string;
  readonly peers: Peers;
  readonly timeoutMs: number;
  /** Statuses that are worth another attempt, besides the usual ones. */
  readonly alsoTransient?: readonly number[];
  /** What to do if there are no credentials that work. */
  readonly credentialsHint: string;
  /** What to do about a refusal. `said` is undefined if it is not in Google's form. */
  hintFor(status: number, said: string | undefined): string | undefined;
}

export interface GoogleCall extends Pick<JsonCall, 'method' | 'body' | 'signal'> {
  /** From the first slash, with the query. */
  readonly path: string;
  /** The resource's name, for errors. */
  readonly resource: string;
}

/** The service refused a call for good. */
export class Refusal extends Fault {
  readonly status: number;

  constructor(message: string, status: number, hint?: string) {
    super(message, { hint });
    this.status = status;
  }
}

/** Calls a REST service of Google Cloud. Google's library supplies the credentials. */
export class GoogleApi {
  readonly #service: GoogleService;
  readonly #endpoint: URL;
  readonly #auth: GoogleAuth | undefined;

  /** An emulator asks for no `credentials`. */
  constructor(service: GoogleService, endpoint: URL, credentials: object | undefined) {
    this.#service = service;
    this.#endpoint = endpoint;
    if (!credentials) return;
    const Auth = loadPeer(service.peers, () => GoogleAuth);
    this.#auth = new Auth(credentials as GoogleAuthOptions);
  }

  /** That of the credentials. */
  async projectId(): Promise<string | undefined> {
    return this.#auth?.getProjectId().catch(this.#credentialFault);
  }

  /** Fails if the credentials cannot be used. */
  async headers(): Promise<Headers> {
    return new Headers(await this.#auth?.getRequestHeaders(this.#endpoint.origin).catch(this.#credentialFault));
  }

  /** One attempt. It throws a `TransientFault` if another may succeed. */
  async call<Answer>({ path, resource, ...call }: GoogleCall): Promise<Answer> {
    const { name, timeoutMs, alsoTransient = [] } = this.#service;
    const { host, origin } = this.#endpoint;
    const service = `${name} at ${host}`;
    const headers = await this.headers();
    headers.set('content-type', 'application/json');
    const { status, json } = await callJson({ ...call, service, url: origin + path, headers, timeoutMs });
    if (status === 200 && json !== undefined) return json as Answer;
    const said = (json as { error?: { message?: string } } | undefined)?.error?.message;
    const message = `${service} answered ${status} for ${resource}: ${safeToShow(said ?? `not as ${name} does`)}`;
    if (isTransientStatus(status) || alsoTransient.includes(status)) throw new TransientFault(message);
    throw new Refusal(message, status, this.#service.hintFor(status, said));
  }

  /** Keeps the words alone: the library's errors hold the request, with its key. */
  readonly #credentialFault = ({ message, code, status }: Error & { code?: unknown; status?: unknown }): never => {
    const { name, credentialsHint: hint } = this.#service;
    const Kind = isNetworkCode(code) || isTransientStatus(status) ? TransientFault : Fault;
    throw new Kind(`The credentials for ${name} could not be used: ${safeToShow(message)}`, { hint });
  };
}

/** Takes a URL, or `host:port`. Undefined if it is neither. */
export function endpointAt(address: string, scheme: 'http' | 'https'): URL | undefined {
  const url = address.includes('://') ? address : `${scheme}://${address}`;
  return URL.canParse(url) ? new URL(url) : undefined;
}

const TOKEN = /\b(?:Bearer \S+|ya29\.[\w.-]+|eyJ[\w-]+\.[\w.-]+)/g;
const MOST_SHOWN = 1000;

/** What a service or a client said, without tokens. */
export function safeToShow(message: string): string {
  // JSON.parse quotes the text around a mistake, which here is a key.
  if (/is not valid JSON/.test(message)) return 'The key file is not valid JSON.';
  return message.replace(TOKEN, '[secret]').slice(0, MOST_SHOWN);
}
