import type { ChildProcess } from 'node:child_process';
import { FaultyProxy } from './faulty-proxy';
import { freePorts, onPath, type Part, startProgram, stopProgram } from './program';

/** fake-gcs-server on loopback. Millrace reaches it through `proxy`, and the methods here go around that. */
export class GcsServer implements Part {
  readonly proxy = new FaultyProxy();
  readonly bucket = 'tests';
  readonly #program = process.env.FAKE_GCS_SERVER ?? onPath('fake-gcs-server');
  readonly absence = this.#program
    ? undefined
    : 'fake-gcs-server is not installed. Put it on the PATH, or its path in FAKE_GCS_SERVER.';
  #process: ChildProcess | undefined;
  #port = 0;

  /** With an emulator, the client asks for no credentials. */
  get env(): Record<string, string> {
    return {
      STORAGE_EMULATOR_HOST: this.proxy.origin,
      METADATA_SERVER_DETECTION: 'none',
      GOOGLE_CLOUD_PROJECT: 'tests',
    };
  }

  async put(name: string, content: string | Buffer): Promise<void> {
    const query = new URLSearchParams({ uploadType: 'media', name });
    await (await this.#call(`upload/storage/v1/b/${this.bucket}/o?${query}`, content)).json();
  }

  async get(name: string): Promise<Buffer> {
    const response = await this.#call(`storage/v1/b/${this.bucket}/o/${encodeURIComponent(name)}?alt=media`);
    return Buffer.from(await response.arrayBuffer());
  }

  async keys(prefix: string): Promise<string[]> {
    const response = await this.#call(`storage/v1/b/${this.bucket}/o?${new URLSearchParams({ prefix })}`);
    return ((await response.json()) as any).items?.map(({ name }: any) => name).sort() ?? [];
  }

  async start(): Promise<void> {
    [this.#port] = await freePorts(1);
    await this.proxy.start(this.#port);
    const { origin } = this.proxy;
    const flags = { host: '127.0.0.1', port: this.#port, scheme: 'http', backend: 'memory', 'log-level': 'error' };
    const args = Object.entries({ ...flags, 'external-url': origin }).map(([name, value]) => `-${name}=${value}`);
    this.#process = await startProgram(this.#program!, args, () =>
      this.#call('storage/v1/b', `{"name":"${this.bucket}"}`),
    );
    delete process.env.GOOGLE_APPLICATION_CREDENTIALS;
    Object.assign(process.env, this.env);
  }

  reset(): void {
    this.proxy.reset();
  }

  stop(): Promise<void> {
    this.proxy.stop();
    return stopProgram(this.#process);
  }

  async #call(path: string, body?: string | Buffer): Promise<Response> {
    const response = await fetch(`http://127.0.0.1:${this.#port}/${path}`, {
      method: body === undefined ? 'GET' : 'POST',
      body,
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }
}
