import { randomBytes } from 'node:crypto';
import { manifestOf, MILLRACE_ROOT } from '../../cluster/shipping/packages';
import type { BeamJob } from '../engine';
import type { BeamOptions } from '../options';
import type { DataflowOptions } from './options';
import type { Staged } from './staging';

/** These select Runner v2, which takes a portable pipeline. */
const RUNNER_V2 = ['beam_fn_api', 'use_unified_worker', 'use_runner_v2', 'use_portable_job_submission'];
const STREAMING_ENGINE = ['enable_streaming_engine', 'enable_windmill_service'];
/** Of the protocol between the service and its workers. */
const ENVIRONMENT_VERSION = '8';

/** A name that Dataflow takes, and that no other run has. It also names machines, so it is short. */
export function uniqueJobName(pipeline: string): string {
  const words = pipeline.toLowerCase().match(/[a-z0-9]+/g) ?? [];
  const stem = (/^[a-z]/.test(words[0] ?? '') ? words : ['job', ...words]).join('-').slice(0, 40).replace(/-$/, '');
  const day = new Date().toISOString().slice(0, 10).replaceAll('-', '');
  return `${stem}-${day}-${randomBytes(5).toString('hex')}`;
}

/** The API's `Job`, as JSON. Sending it twice makes one job, since it has the same name and request id. */
export function jobRequest(job: BeamJob, staged: Staged, dataflow: DataflowOptions, beam: BeamOptions): object {
  const { name, isStream } = job;
  const { experiments: more, dataflow_service_options: serviceOptions, ...others } = beam.pipelineOptions ?? {};
  const experiments = [...RUNNER_V2, ...(isStream ? STREAMING_ENGINE : []), ...(more?.split(',') ?? [])];
  const temp = `${staged.folder}/temp`;
  const options = {
    ...others,
    project: dataflow.project,
    region: dataflow.region,
    job_name: name,
    streaming: isStream,
    staging_location: staged.folder,
    temp_location: temp,
    experiments,
    pipelineUrl: staged.pipeline.url,
    pipelineProtoHash: staged.pipeline.sha256,
  };
  return {
    name,
    clientRequestId: name,
    type: isStream ? 'JOB_TYPE_STREAMING' : 'JOB_TYPE_BATCH',
    environment: {
      userAgent: { name: 'Millrace', version: manifestOf(MILLRACE_ROOT).version },
      version: { job_type: isStream ? 'FNAPI_STREAMING' : 'FNAPI_BATCH', major: ENVIRONMENT_VERSION },
      experiments,
      serviceOptions: serviceOptions?.split(','),
      serviceAccountEmail: dataflow.serviceAccount,
      tempStoragePrefix: asResource(temp),
      sdkPipelineOptions: { options, display_data: [] },
      workerPools: [workerPool(job, staged, dataflow, beam.workerImage!)],
    },
  };
}

function workerPool({ pipeline }: BeamJob, { artifacts }: Staged, options: DataflowOptions, image: string): object {
  const { machineType, numWorkers, maxWorkers, autoscaling, diskSizeGb, network, subnetwork, publicIps } = options;
  const environments = Object.entries(pipeline.components!.environments);
  return {
    kind: 'harness',
    packages: artifacts.map(({ name, url }) => ({ name, location: asResource(url) })),
    workerHarnessContainerImage: image,
    sdkHarnessContainerImages: environments.map(([environmentId, { capabilities }]) => ({
      environmentId,
      capabilities,
      containerImage: image,
      // A machine runs one container, which starts a process for each core.
      useSingleCorePerContainer: false,
    })),
    machineType,
    numWorkers,
    autoscalingSettings: {
      algorithm: autoscaling === false ? 'AUTOSCALING_ALGORITHM_NONE' : undefined,
      maxNumWorkers: maxWorkers,
    },
    diskSizeGb,
    network,
    subnetwork,
    ipConfiguration: publicIps === false ? 'WORKER_IP_PRIVATE' : undefined,
  };
}

function asResource(url: string): string {
  return url.replace('gs://', 'storage.googleapis.com/');
}
