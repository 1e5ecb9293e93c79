// `millrace-worker`: what an engine runs on its machines, as a process or as a container's entry point. The build makes
// it one file that needs only Node. It fetches the job's program, which has the rest, so any release of it will do.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, mkdirSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { HiddenFolder } from '../../../fs/staging/hidden-folder';
import { asWorker, connect, unary } from '../grpc';
import { DRIVER_VARIABLE, downloadProgram } from '../link/program';
import {
  ArtifactRetrievalServiceClient,
  model,
  ProvisionServiceClient,
  type artifacts,
  type provision,
} from '../protocol';
import { HARNESS, type HarnessSetting } from './setting';

const USAGE = 'A Beam runner starts millrace-worker, with --id and --provision_endpoint: docs/portable.md';

async function provisionOf(endpoint: string, id: string): Promise<provision.ProvisionInfo> {
  const client = connect(ProvisionServiceClient, endpoint);
  const asking = unary<provision.GetProvisionInfoResponse>((done) => client.getProvisionInfo({}, asWorker(id), done));
  return (await asking.finally(() => client.close())).info!;
}

async function fetchArtifacts(
  endpoint: string,
  id: string,
  wanted: model.ArtifactInformation[],
  folder: string,
): Promise<string[]> {
  const client = connect(ArtifactRetrievalServiceClient, endpoint);
  const paths: string[] = [];
  const { replacements } = await unary<artifacts.ResolveArtifactsResponse>((done) =>
    client.resolveArtifacts({ artifacts: wanted, preferredUrns: [] }, asWorker(id), done),
  );
  for (const artifact of replacements) {
    paths.push(join(folder, basename(model.ArtifactStagingToRolePayload.fromBinary(artifact.rolePayload).stagedName)));
    const pieces = client.getArtifact({ artifact }, asWorker(id));
    await pipeline(
      pieces.map(({ data }: artifacts.GetArtifactResponse) => data),
      createWriteStream(paths.at(-1)!),
    );
  }
  client.close();
  const [launcher, archive] = ['.cjs', '.program'].map((ending) => paths.find((path) => path.endsWith(ending)));
  if (!launcher || !archive) throw new Error('The job is not one of Millrace: it has staged no program.');
  return [launcher, archive];
}

async function boot(): Promise<number> {
  const names = ['id', 'provision_endpoint', 'control_endpoint', 'logging_endpoint', 'artifact_endpoint'];
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string' as const }]));
  const given = parseArgs({ options, strict: false }).values as Record<string, string | undefined>;
  // Prism quotes the id as if for a shell.
  const id = given.id?.replace(/^'(.*)'$/, '$1');
  const endpoint = given.provision_endpoint;
  if (!id || !endpoint) throw new Error(USAGE);
  const info = await provisionOf(endpoint, id);
  const folder = await HiddenFolder.make(tmpdir());
  try {
    const driver = process.env[DRIVER_VARIABLE];
    delete process.env[DRIVER_VARIABLE];
    const staging = info.artifactEndpoint?.url || given.artifact_endpoint!;
    const files = await (driver
      ? downloadProgram(driver, folder.path)
      : fetchArtifacts(staging, id, info.dependencies, folder.path));
    const program = join(folder.path, 'unpacked');
    execFileSync(process.execPath, [...files, program]);
    const setting: HarnessSetting = {
      id,
      control: info.controlEndpoint?.url || given.control_endpoint!,
      logging: info.loggingEndpoint?.url || given.logging_endpoint,
      program,
      scratch: join(folder.path, 'scratch'),
      temporary: folder.path,
      slots: availableParallelism(),
    };
    mkdirSync(setting.scratch);
    // It ends when the channel closes, also if this process is killed.
    const harness = spawn(
      process.execPath,
      [join(program, 'node_modules/millrace', HARNESS), JSON.stringify(setting)],
      {
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      },
    );
    process.on('SIGTERM', () => harness.connected && harness.disconnect());
    return ((await once(harness, 'exit'))[0] as number | null) ?? 1;
  } finally {
    await folder.remove();
  }
}

boot().then(
  (code) => process.exit(code),
  (error: Error) => process.stderr.write(`${error.message}\n`, () => process.exit(1)),
);
