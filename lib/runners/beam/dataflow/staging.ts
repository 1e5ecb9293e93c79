import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Files } from '../../../fs/systems/files';
import { model } from '../protocol';

export interface StagedFile {
  readonly name: string;
  readonly url: string;
  readonly sha256: string;
}

export interface Staged {
  readonly folder: string;
  readonly pipeline: StagedFile;
  readonly artifacts: readonly StagedFile[];
}

/** Uploads the local files that a pipeline depends on, and then a copy of the pipeline that names their URLs. */
export async function stage(local: model.Pipeline, folder: string, files: Files): Promise<Staged> {
  const upload = async (name: string, bytes: Uint8Array): Promise<StagedFile> => {
    const url = `${folder}/${name}`;
    await files.write(url, bytes);
    return { name, url, sha256: createHash('sha256').update(bytes).digest('hex') };
  };
  const pipeline = model.Pipeline.clone(local);
  const artifacts: StagedFile[] = [];
  for (const dependency of Object.values(pipeline.components!.environments).flatMap((each) => each.dependencies)) {
    const { path } = model.ArtifactFilePayload.fromBinary(dependency.typePayload);
    const artifact = await upload(basename(path), await readFile(path));
    dependency.typeUrn = 'beam:artifact:type:url:v1';
    dependency.typePayload = model.ArtifactUrlPayload.toBinary({ url: artifact.url, sha256: artifact.sha256 });
    artifacts.push(artifact);
  }
  return { folder, artifacts, pipeline: await upload('pipeline.pb', model.Pipeline.toBinary(pipeline)) };
}
