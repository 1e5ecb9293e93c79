import type { ChildProcess } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import { FaultyProxy } from './faulty-proxy';
import { freePorts, type Part, startProgram, stopProgram } from './program';

export const ACCESS_KEY = 'AKIDOFTHETESTS';
export const SECRET_KEY = 'secret/key+of-the-tests';

function findProgram(): string | undefined {
  const folders = process.env.SEAWEEDFS_BIN ? [process.env.SEAWEEDFS_BIN] : (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => join(folder, 'weed')).find((path) => existsSync(path));
}

/** SeaweedFS on loopback. Millrace reaches it through `proxy`, and the methods here go around that. */
export class S3Server implements Part {
  readonly #program = findProgram();
  readonly absence = this.#program
    ? undefined
    : 'SeaweedFS is not installed. Put its weed on the PATH, or its folder in SEAWEEDFS_BIN.';
  readonly proxy = new FaultyProxy();
  readonly bucket = 'tests';
  api!: S3;
  #folder = '';
  #sockets: string[] = [];
  #process: ChildProcess | undefined;

  /** What makes the SDK use this server, and look nowhere else for credentials. */
  get env(): Record<string, string> {
    return {
      AWS_ENDPOINT_URL: this.proxy.origin,
      AWS_ACCESS_KEY_ID: ACCESS_KEY,
      AWS_SECRET_ACCESS_KEY: SECRET_KEY,
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_CONFIG_FILE: join(this.#folder, 'no-config'),
      AWS_SHARED_CREDENTIALS_FILE: join(this.#folder, 'no-credentials'),
    };
  }

  async put(Key: string, Body: string | Buffer): Promise<void> {
    await this.api.putObject({ Bucket: this.bucket, Key, Body, ContentLength: Buffer.byteLength(Body) });
  }

  async get(Key: string): Promise<Buffer> {
    const { Body } = await this.api.getObject({ Bucket: this.bucket, Key });
    return Buffer.from(await Body!.transformToByteArray());
  }

  /** Open multipart uploads are listed too. */
  async keys(Prefix: string): Promise<string[]> {
    const keys: string[] = [];
    for await (const page of paginateListObjectsV2({ client: this.api }, { Bucket: this.bucket, Prefix })) {
      keys.push(...(page.Contents ?? []).map(({ Key }) => Key!));
    }
    const { Uploads = [] } = await this.api.listMultipartUploads({ Bucket: this.bucket });
    const open = Uploads.filter(({ Key }) => Key!.startsWith(Prefix)).map(({ Key }) => `${Key} (open upload)`);
    return [...keys, ...open].sort();
  }

  async start(): Promise<void> {
    const folder = (this.#folder = mkdtempSync(join(tmpdir(), 'millrace-s3-')));
    const credentials = { accessKey: ACCESS_KEY, secretKey: SECRET_KEY };
    const identity = { name: 'tester', credentials: [credentials], actions: ['Admin', 'Read', 'Write', 'List'] };
    writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities: [identity] }));
    const names = ['s3', 'master', 'volume', 'filer'].flatMap((name) => [`${name}.port`, `${name}.port.grpc`]);
    const ports = await freePorts(names.length);
    const flags = {
      ...Object.fromEntries(names.map((name, index) => [name, ports[index]])),
      ...{ ip: '127.0.0.1', 'ip.bind': '127.0.0.1', 'master.telemetry': false, 's3.port.iceberg': 0 },
      ...{ dir: folder, s3: true, 's3.config': 's3.json', 'master.volumeSizeLimitMB': 512, 'volume.max': 32 },
      ...{ 'filer.localSocket': join(folder, 'filer.sock'), 's3.localSocket': join(folder, 's3.sock') },
      'master.peers': 'none',
    };
    const args = ['server', ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`)];
    const env = { HOME: folder };
    this.#sockets = names.flatMap((name, index) =>
      name.endsWith('grpc') ? [`/tmp/seaweedfs-${name.split('.')[0]}-grpc-${ports[index]}.sock`] : [],
    );
    await this.proxy.start(ports[0]);
    for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
    Object.assign(process.env, this.env, { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' });
    this.api = new S3({
      endpoint: `http://127.0.0.1:${ports[0]}`,
      region: 'us-east-1',
      credentials: { accessKeyId: ACCESS_KEY, secretAccessKey: SECRET_KEY },
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
    delete process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED;
    const ready = async () => {
      await this.api.createBucket({ Bucket: this.bucket }).catch(() => {});
      await this.put('ready', 'yes');
      // A new master holds back the next write for some ten seconds.
      await this.put('ready', 'yes');
    };
    this.#process = await startProgram(this.#program!, args, ready, { cwd: folder, env });
  }

  reset(): void {
    this.proxy.reset();
  }

  async stop(): Promise<void> {
    this.api?.destroy();
    this.proxy.stop();
    await stopProgram(this.#process);
    for (const path of [this.#folder, ...this.#sockets]) rmSync(path, { recursive: true, force: true });
  }
}
