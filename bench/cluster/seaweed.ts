import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import { freePorts, type Daemons } from './daemons';

export const BUCKET = 'data';
const [ACCESS_KEY, SECRET_KEY] = ['AKIDOFTHECLUSTER', 'secret-of-the-cluster'];

export function findSeaweed(): string {
  const folders = process.env.SEAWEEDFS_BIN ? [process.env.SEAWEEDFS_BIN] : (process.env.PATH ?? '').split(delimiter);
  const program = folders.map((folder) => join(folder, 'weed')).find((path) => existsSync(path));
  if (!program)
    throw new Error('SeaweedFS is not installed. Put its weed on the PATH, or its folder in SEAWEEDFS_BIN.');
  return program;
}

export function s3Client(environment: Readonly<Record<string, string>>): S3 {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  return new S3({
    ...{ endpoint: environment.AWS_ENDPOINT_URL, region: 'us-east-1', requestChecksumCalculation: 'WHEN_REQUIRED' },
    credentials: { accessKeyId: ACCESS_KEY, secretAccessKey: SECRET_KEY },
  });
}

/** Returns what makes the SDK use this server, and look nowhere else for credentials. */
export async function startSeaweed(daemons: Daemons): Promise<Record<string, string>> {
  const dir = daemons.folderOf('seaweedfs');
  const credentials = [{ accessKey: ACCESS_KEY, secretKey: SECRET_KEY }];
  const identities = [{ name: 'cluster', credentials, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(dir, 's3.json'), JSON.stringify({ identities }));
  const names = ['s3', 'master', 'volume', 'filer'].flatMap((name) => [`${name}.port`, `${name}.port.grpc`]);
  const ports = await freePorts(names.length);
  const flags = {
    ...Object.fromEntries(names.map((name, index) => [name, ports[index]])),
    ...{ ip: '127.0.0.1', 'ip.bind': '127.0.0.1', 'master.telemetry': false, 'master.peers': 'none' },
    dir,
    s3: true,
    's3.config': 's3.json',
    's3.port.iceberg': 0,
    'master.volumeSizeLimitMB': 512,
    'volume.max': 32,
    ...{ 'filer.localSocket': 'filer.sock', 's3.localSocket': 's3.sock' },
  };
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  daemons.start('seaweedfs', [findSeaweed(), 'server', ...args], { HOME: dir });

  const environment = {
    ...{ AWS_ENDPOINT_URL: `http://127.0.0.1:${ports[0]}`, AWS_REGION: 'us-east-1', AWS_EC2_METADATA_DISABLED: 'true' },
    ...{ AWS_ACCESS_KEY_ID: ACCESS_KEY, AWS_SECRET_ACCESS_KEY: SECRET_KEY },
  };
  const api = s3Client(environment);
  await daemons
    .until('SeaweedFS', async () => {
      await api.createBucket({ Bucket: BUCKET }).catch(() => {});
      // Twice, since a new master holds back its second write.
      for (const Body of ['almost', 'yes']) await api.putObject({ Bucket: BUCKET, Key: 'ready', Body });
      return true;
    })
    .finally(() => api.destroy());
  return environment;
}
