import type { ChildProcess } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { FaultyProxy } from './faulty-proxy';
import { freePorts, onPath, type Part, startProgram, stopProgram } from './program';

function findProgram(): string | undefined {
  const gcloud = onPath('gcloud');
  const besideGcloud = gcloud && join(realpathSync(gcloud), '../../platform/pubsub-emulator/bin/cloud-pubsub-emulator');
  return [process.env.PUBSUB_EMULATOR, besideGcloud].find((path) => path && existsSync(path));
}

/** Google's emulator on loopback. Millrace reaches it through `proxy`, and the methods here go around that. */
export class PubSubEmulator implements Part {
  readonly proxy = new FaultyProxy();
  readonly #program = findProgram();
  readonly absence = this.#program
    ? undefined
    : "Google's Pub/Sub emulator is not installed. Run: gcloud components install pubsub-emulator";
  #process: ChildProcess | undefined;
  #port = 0;
  #count = 0;

  get env(): Record<string, string> {
    return {
      PUBSUB_EMULATOR_HOST: new URL(this.proxy.origin).host,
      PUBSUB_PROJECT_ID: 'tests',
      METADATA_SERVER_DETECTION: 'none',
    };
  }

  /** Makes a topic, and a subscription of the same name. */
  async newTopic(settings: object = {}, name = `topic-${this.#count++}`): Promise<string> {
    await this.call('PUT', `topics/${name}`, {});
    await this.call('PUT', `subscriptions/${name}`, {
      topic: `projects/tests/topics/${name}`,
      ackDeadlineSeconds: 2,
      ...settings,
    });
    return name;
  }

  async publish(topic: string, messages: (string | { data: string | Buffer; attributes?: object })[]): Promise<void> {
    const encoded = messages
      .map((message) => (typeof message === 'string' ? { data: message } : message))
      .map(({ data, ...rest }) => ({ ...rest, data: Buffer.from(data).toString('base64') }));
    await this.call('POST', `topics/${topic}:publish`, { messages: encoded });
  }

  /** Takes and acknowledges all that can be had now. */
  async pull(name: string): Promise<any[]> {
    const { receivedMessages: got } = await this.call('POST', `subscriptions/${name}:pull`, {
      maxMessages: 1000,
      returnImmediately: true,
    });
    if (!got) return [];
    await this.call('POST', `subscriptions/${name}:acknowledge`, { ackIds: got.map(({ ackId }: any) => ackId) });
    const messages = got.map(({ message }: any) => ({
      ...message,
      data: Buffer.from(message.data ?? '', 'base64').toString(),
    }));
    return [...messages, ...(await this.pull(name))];
  }

  async call(method: string, path: string, body?: object): Promise<any> {
    const init = { method, body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
    const response = await fetch(`http://127.0.0.1:${this.#port}/v1/projects/tests/${path}`, init);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  async start(): Promise<void> {
    [this.#port] = await freePorts(1);
    const env = { ...process.env, JAVA_OPTS: '-Xmx256m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC' };
    const args = ['--host=127.0.0.1', `--port=${this.#port}`];
    this.#process = await startProgram(this.#program!, args, () => this.call('GET', 'topics'), { env });
    await this.proxy.start(this.#port);
    Object.assign(process.env, this.env);
  }

  reset(): void {
    this.proxy.reset();
  }

  stop(): Promise<void> {
    this.proxy.stop();
    return stopProgram(this.#process);
  }
}
