import { randomBytes } from 'node:crypto';
import { connectToDriver } from '../../../lib/runners/beam/link/connect';
import { mailboxRelay } from '../../../lib/runners/beam/link/mailbox';
import type { Answer } from '../../../lib/runners/beam/link/relay';
import { describeWith } from '../../servers/describe-with';
import { GcsServer } from '../../servers/gcs';
import { until } from '../fixtures/scene';

describeWith(new GcsServer(), 'the mailbox', (gcs) => {
  const closers: (() => Promise<void>)[] = [];
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

  async function open(answer: Answer = async (request) => Buffer.from(request).reverse(), heartbeatMs?: number) {
    const folder = `box-${randomBytes(4).toString('hex')}`;
    const heard: string[] = [];
    const relay = mailboxRelay(`gs://${gcs.bucket}/${folder}`, heartbeatMs);
    const { address, close } = await relay((request) => (heard.push(request.toString()), answer(request)));
    closers.push(close);
    const ask = connectToDriver(JSON.parse(JSON.stringify(address)));
    const messages = async () => (await gcs.keys(`${folder}/`)).filter((key) => !key.endsWith('/driver'));
    const askText = async (text: string) => (await ask(Buffer.from(text))).toString();
    return { folder, heard, close, ask, askText, messages };
  }

  test('carries calls of any size at once, and keeps nothing', async () => {
    const { ask, close, folder, messages } = await open();
    const requests = [0, 1, 9 * 2 ** 20, ...Array(20).fill(100)].map((size) => randomBytes(size));
    const answers = await Promise.all(requests.map(ask));
    expect(answers.map((answer, at) => answer.reverse().equals(requests[at]))).not.toContain(false);
    await until(async () => (await messages()).length === 0);
    await close();
    expect(await gcs.keys(folder)).toEqual([]);
  });

  test('a slow answer holds up no other', async () => {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    const { askText, heard } = await open(async (request) => (`${request}` === 'slow' && (await released), request));
    const slow = askText('slow');
    await until(() => heard.length === 1);
    expect(await askText('quick')).toBe('quick');
    release();
    expect(await slow).toBe('slow');
  });

  test('stores no plain text, and serves neither a copy of a request nor a stray file', async () => {
    const { askText, heard, folder, messages } = await open();
    const stored = new Map<string, Buffer>();
    gcs.proxy.trouble = async ({ method, url }) => {
      const name = new RegExp(`${folder}/[^?]+`).exec(url)?.[0];
      if (method === 'DELETE' && !stored.has(name!)) stored.set(name!, await gcs.get(name!));
      return undefined;
    };
    expect(await askText('hunter2 2retnuh')).toBe('hunter2 2retnuh');
    await until(() => stored.size === 2);
    expect([...stored.values()].filter((bytes) => bytes.includes('hunter2'))).toEqual([]);
    await until(async () => (await messages()).length === 0);
    const [name, request] = [...stored].find(([key]) => key.includes('/requests/'))!;
    await Promise.all([gcs.put(name, request), gcs.put(`${name}-copy`, request), gcs.put(`${name}.txt`, 'a note')]);
    await until(async () => (await messages()).length === 0);
    expect(heard).toEqual(['hunter2 2retnuh']);
  });

  test('serves each request once, whichever calls to the store fail', async () => {
    const { askText, heard } = await open();
    const tried = new Set<string>();
    gcs.proxy.trouble = ({ method, url }) => {
      if (tried.has(method + url)) return undefined;
      return tried.add(method + url).size % 2 === 0 ? 'lose-answer' : { status: 503 };
    };
    expect(await Promise.all(['ab', 'cd', 'ef', 'gh'].map(askText))).toEqual(['ba', 'dc', 'fe', 'hg']);
    expect(heard.sort()).toEqual(['ab', 'cd', 'ef', 'gh']);
  });

  test('a worker learns that the driver has ended, and takes its request back', async () => {
    const { askText, close, messages } = await open();
    await close();
    await expect(askText('hello')).rejects.toThrow(/cannot reach Millrace's driver through gs:.*: it has ended\.\n/);
    expect(await messages()).toEqual([]);
  });

  test('a worker gives up on a driver that has fallen silent', async () => {
    const { askText, close, folder } = await open(undefined, 20);
    await close();
    await gcs.put(`${folder}/driver`, 'the last heartbeat');
    await expect(askText('hello')).rejects.toThrow(/it has been silent for \d+ s\.\nThe driver must run/);
  });

  test('a bucket that is not there fails at once', async () => {
    await expect(mailboxRelay('gs://absent/box')(async (request) => request)).rejects.toMatchObject({
      name: 'UsageError',
      message: expect.stringMatching(/no such bucket\.\n--staging-location needs/),
    });
  });
});
