import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { FaultyProxy } from './faulty-proxy';

const PAGE = 1000;
const MAX_COMPOSE_SOURCES = 32;
const ROUTE =
  /^(\/upload)?(?:\/storage\/v1)?\/b\/([^/]+)\/o(?:\/([^/]+)(?:\/(compose)|\/rewriteTo\/b\/[^/]+\/o\/([^/]+))?)?$/;

type Answer = [status: number, body?: object | Buffer, headers?: Record<string, string>];

const refuse = (code: number, message: string): Answer => [code, { error: { code, message, errors: [{ message }] } }];

/** A stand-in for one bucket of Cloud Storage: the objects methods of its JSON API that Millrace calls. */
export class GcsServer {
  readonly proxy = new FaultyProxy();
  readonly bucket = 'tests';
  readonly #objects = new Map<string, { bytes: Buffer; generation: string }>();
  #generation = 1_700_000_000_000_000;
  #server: Server | undefined;

  /** With an emulator, the client asks for no credentials. */
  get env(): Record<string, string> {
    return {
      STORAGE_EMULATOR_HOST: this.proxy.origin,
      METADATA_SERVER_DETECTION: 'none',
      GOOGLE_CLOUD_PROJECT: 'tests',
    };
  }

  async put(name: string, content: string | Buffer): Promise<void> {
    this.#store(name, Buffer.from(content));
  }

  async get(name: string): Promise<Buffer> {
    return this.#objects.get(name)!.bytes;
  }

  async keys(prefix: string): Promise<string[]> {
    return [...this.#objects.keys()].filter((name) => name.startsWith(prefix)).sort();
  }

  async start(): Promise<void> {
    this.#server = createServer({ noDelay: true }, async (request, response) => {
      const sent = await buffer(request).catch(() => undefined);
      if (!sent) return;
      const [status, body = Buffer.alloc(0), headers] = await this.#answer(request, sent);
      const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
      const type = Buffer.isBuffer(body) ? 'application/octet-stream' : 'application/json; charset=UTF-8';
      response.writeHead(status, { 'content-type': type, 'content-length': bytes.length, ...headers }).end(bytes);
    }).listen(0, '127.0.0.1');
    await once(this.#server, 'listening');
    await this.proxy.start((this.#server.address() as AddressInfo).port);
    delete process.env.GOOGLE_APPLICATION_CREDENTIALS;
    Object.assign(process.env, this.env);
  }

  stop(): void {
    this.proxy.stop();
    this.#server?.close().closeAllConnections();
  }

  async #answer({ method, url, headers }: IncomingMessage, body: Buffer): Promise<Answer> {
    const { pathname, searchParams: query } = new URL(url!, 'http://127.0.0.1');
    const route = ROUTE.exec(pathname)?.map((part) => part && decodeURIComponent(part));
    if (!route) return refuse(400, `The stand-in has no ${method} ${pathname}.`);
    const [, upload, bucket, name, compose, copy] = route;
    if (bucket !== this.bucket) return refuse(404, 'The specified bucket does not exist.');
    if (upload) return this.#insert(query, headers['content-type']!, body);
    if (!name) return this.#list(query);
    if (compose) return this.#compose(name, JSON.parse(body.toString()).sourceObjects);
    const object = this.#objects.get(name);
    if (!object) return refuse(404, `No such object: ${bucket}/${name}`);
    if ((query.get('ifGenerationMatch') ?? object.generation) !== object.generation) {
      return refuse(412, 'At least one of the pre-conditions you specified did not hold.');
    }
    // The service may take several calls over a rewrite.
    if (copy && !`${query}${body}`.includes('rewriteToken')) return [200, { done: false, rewriteToken: 'more' }];
    if (copy) return [200, { done: true, resource: this.#store(copy, object.bytes) }];
    if (method === 'DELETE') return this.#objects.delete(name) ? [204] : refuse(404, 'Not Found');
    return query.get('alt') === 'media' ? media(object, headers.range) : [200, this.#resource(name)];
  }

  #insert(query: URLSearchParams, type: string, body: Buffer): Answer {
    if (query.get('uploadType') !== 'multipart') return refuse(400, 'The stand-in takes multipart uploads only.');
    const boundary = `--${/boundary="?([^";]+)/.exec(type)![1]}`;
    const second = body.indexOf(`\r\n${boundary}`);
    const metadata = JSON.parse(body.toString('utf8', body.indexOf('\r\n\r\n'), second));
    const bytes = body.subarray(body.indexOf('\r\n\r\n', second) + 4, body.lastIndexOf(`\r\n${boundary}--`));
    const hash = createHash('md5').update(bytes).digest('base64');
    if ((metadata.md5Hash ?? hash) !== hash) return refuse(400, 'The MD5 hash does not match.');
    return [200, this.#store(query.get('name') ?? metadata.name, bytes)];
  }

  async #list(query: URLSearchParams): Promise<Answer> {
    const [prefix, delimiter, after] = ['prefix', 'delimiter', 'pageToken'].map((name) => query.get(name) ?? '');
    const names = (await this.keys(prefix)).filter((name) => !delimiter || !name.includes(delimiter, prefix.length));
    const rest = names.filter((name) => name > after);
    const items = rest.slice(0, PAGE).map((name) => this.#resource(name));
    const more = rest.length > PAGE && { nextPageToken: rest[PAGE - 1] };
    return [200, { kind: 'storage#objects', ...(items.length > 0 && { items }), ...more }];
  }

  #compose(name: string, sources: { name: string }[]): Answer {
    if (sources.length > MAX_COMPOSE_SOURCES) return refuse(400, 'Too many source components.');
    const parts = sources.map((source) => this.#objects.get(source.name)?.bytes);
    if (parts.includes(undefined)) return refuse(404, 'A source object was not found.');
    return [200, this.#store(name, Buffer.concat(parts as Buffer[]))];
  }

  #store(name: string, bytes: Buffer): object {
    this.#objects.set(name, { bytes, generation: String(++this.#generation) });
    return this.#resource(name);
  }

  /** 64-bit numbers are strings. */
  #resource(name: string): object {
    const { bytes, generation } = this.#objects.get(name)!;
    return { kind: 'storage#object', bucket: this.bucket, name, generation, size: String(bytes.length) };
  }
}

function media({ bytes, generation }: { bytes: Buffer; generation: string }, range: string | undefined): Answer {
  const headers = { 'x-goog-generation': generation, 'x-goog-stored-content-length': String(bytes.length) };
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(range ?? '') ?? [];
  if (first === undefined) return [200, bytes, headers];
  const [start, end] = [Number(first), Math.min(bytes.length, last ? Number(last) + 1 : Infinity)];
  if (start >= bytes.length) return refuse(416, 'The requested range cannot be satisfied.');
  return [
    206,
    bytes.subarray(start, end),
    { ...headers, 'content-range': `bytes ${start}-${end - 1}/${bytes.length}` },
  ];
}
