import { unescape } from 'node:querystring';
import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { isTransientStatus, retrying, TransientFault } from '../../base/retry';
import { BOOLEAN, type Rule } from '../../formats/options';
import { credentialsIn } from '../custom/identity';
import { callJson } from '../../base/json-call';
import { COUNT, TEXT } from '../option-rules';

export interface RegistryOptions {
  /** The URL of a schema registry, perhaps with `user:password@`. With it, each value starts with its schema's id. */
  readonly registry?: string;
  /** A bearer token for the registry. */
  readonly token?: string;
  /** Writing: where the schema is registered. `TOPIC-value` or `TOPIC-key` by default. */
  readonly subject?: string;
  /** Writing: with `false`, the subject must have the schema already. */
  readonly register?: boolean;
  /** How often to try when the registry cannot be reached. 9 by default, which takes about a minute. */
  readonly attempts?: number;
}

export const REGISTRY_RULES: Readonly<Record<keyof RegistryOptions, Rule>> = {
  registry: TEXT,
  token: TEXT,
  subject: TEXT,
  register: BOOLEAN,
  attempts: COUNT,
};

/** As the registry's API spells it. */
export interface StoredSchema {
  readonly schema: string;
  /** Absent for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly { readonly subject: string; readonly version: number }[];
  readonly id?: number;
}

const FRAME_BYTES = 5;
const TIMEOUT_MS = 30_000;
const NO_SUCH_SCHEMA = 40403;
const HINTS: Readonly<Record<number, string>> = {
  401: 'Check the user and the password in its URL, or the token.',
  404: 'Check its URL and the subject.',
  409: "The schema must be compatible with the subject's earlier ones. Check the record's name, and make new fields nullable.",
};

/** @internal A zero, and then the schema's id. */
export function frameOf(id: number): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeUInt32BE(id, 1);
  return frame;
}

/** @internal */
export function unframed(bytes: Buffer): [id: number, rest: Buffer] {
  if (bytes.length >= FRAME_BYTES && bytes[0] === 0) return [bytes.readUInt32BE(1), bytes.subarray(FRAME_BYTES)];
  throw new Fault("The value does not start with a schema's id.", {
    hint: 'If its producer uses no schema registry, leave out the option registry.',
  });
}

/** A registry with Confluent's REST API, which Karapace, Redpanda and Apicurio have too. */
export class Registry {
  readonly #options: RegistryOptions;

  constructor(options: RegistryOptions) {
    this.#options = options;
  }

  get secrets(): string[] {
    const { registry = '', token } = this.#options;
    return [...credentialsIn(registry), ...(token === undefined ? [] : [token])];
  }

  /** The schema, after all that it refers to. Only the fault for an unknown id is the message's, and so not fatal. */
  async schemasFor(id: number, signal: AbortSignal): Promise<StoredSchema[]> {
    const found = new Map<string, StoredSchema | undefined>();
    const gather = async (path: string): Promise<void> => {
      if (found.has(path)) return;
      found.set(path, undefined);
      const stored = await this.#call(path, undefined, signal);
      for (const { subject, version } of stored.references ?? [])
        await gather(`${pathOf(subject)}/versions/${version}`);
      found.delete(path);
      found.set(path, stored);
    };
    await gather(`schemas/ids/${id}`);
    return [...found.values()] as StoredSchema[];
  }

  /** The id to write with: that of this schema, or with none that of the subject's latest. */
  async idOf(schema: StoredSchema | undefined, usualSubject: string, signal: AbortSignal): Promise<number> {
    const { subject = usualSubject, register = true } = this.#options;
    const action = !schema ? '/versions/latest' : register ? '/versions' : '';
    return (await this.#call(pathOf(subject) + action, schema && JSON.stringify(schema), signal)).id!;
  }

  async #call(path: string, body: string | undefined, signal: AbortSignal): Promise<StoredSchema> {
    const { url, headers } = this.#request(path);
    const service = `the schema registry at ${url.host}`;
    let code: unknown;
    const once = async (): Promise<StoredSchema> => {
      const { status, json } = await callJson({ service, url: url.href, headers, body, timeoutMs: TIMEOUT_MS, signal });
      const answer = { ...(json as object) } as Partial<StoredSchema> & { error_code?: number; message?: string };
      const isWhole = path.startsWith('schemas') ? typeof answer.schema === 'string' : typeof answer.id === 'number';
      if (status === 200 && isWhole) return answer as StoredSchema;
      code = answer.error_code;
      const said = this.#hidden(String(answer.message ?? 'not as a registry does'), headers);
      const Kind = isTransientStatus(status) ? TransientFault : Fault;
      throw new Kind(`The schema registry at ${url.host} answered ${status} for /${path}: ${said}`, {
        hint: HINTS[status],
      });
    };
    return retrying({ attempts: this.#options.attempts ?? 9, signal }, once).catch((error: unknown) => {
      if (!(error instanceof Fault)) throw error;
      const isOfMessage = code === NO_SUCH_SCHEMA && path.startsWith('schemas');
      throw new Fault(error.message, isOfMessage ? {} : { hint: error.hint, fatal: true });
    });
  }

  /** Checked on use, since `explain` builds pipelines with stand-ins for missing options. */
  #request(path: string): { url: URL; headers: Headers } {
    const { registry = '', token } = this.#options;
    // Parts of a password with such signs could pass for a host, and show up as one.
    if (
      !/^https?:\/\/(?:[^/?#]*@)?[^@?#]+$/.test(registry) ||
      !URL.canParse(registry) ||
      /[^\x21-\x7e]/.test(token ?? '')
    ) {
      throw new Fault('The registry is not a URL such as https://user:password@host:8081, or its token has a blank.', {
        hint: 'Pass a password with signs such as / ? # or @ through encodeURIComponent.',
        fatal: true,
      });
    }
    const { origin, pathname, username, password } = new URL(registry);
    const headers = new Headers({ 'content-type': 'application/vnd.schemaregistry.v1+json' });
    const basic = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    if (token || username) headers.set('authorization', token ? `Bearer ${token}` : `Basic ${basic}`);
    return { url: new URL(`${origin}${pathname.replace(/\/*$/, '/')}${path}`), headers };
  }

  #hidden(text: string, headers: Headers): string {
    const proof = headers.get('authorization')?.split(' ')[1];
    return (proof ? text.replaceAll(proof, '[secret]') : text).slice(0, 1000);
  }
}

function pathOf(subject: string): string {
  return `subjects/${encodeURIComponent(subject)}`;
}

export function registryOf(caller: string, options: RegistryOptions): Registry | undefined {
  if (options.registry !== undefined) return new Registry(options);
  const stray = (Object.keys(REGISTRY_RULES) as (keyof RegistryOptions)[]).find((name) => options[name] !== undefined);
  if (stray) throw new PipelineError(`${caller}() has the option ${stray}, which needs a registry.`);
  return undefined;
}
