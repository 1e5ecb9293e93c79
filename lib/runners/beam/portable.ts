import { UsageError } from '../../base/errors';
import { defaultWorkerCount } from '../capacity';
import type { BeamEngine, Placement, Workers } from './engine';
import { JobService } from './job-service';
import { directRelay } from './link/direct';
import type { BeamOptions } from './options';

export interface PortableSettings {
  readonly beam?: BeamOptions;
  readonly workers?: number;
}

/** `runner: 'portable'`: any service that speaks Beam's job API. */
export function portableEngine({ beam = {}, workers }: PortableSettings): BeamEngine {
  if (!beam.jobEndpoint) {
    throw new UsageError('The portable runner needs a job service: --job-endpoint HOST:PORT (beam: { jobEndpoint }).');
  }
  const placement = placementOf(beam, 'loopback', workers ?? defaultWorkerCount());
  const service = new JobService('portable', beam.jobEndpoint);
  return {
    name: 'portable',
    rollsBack: false,
    keepsState: false,
    doubtAboutStreams: "Some job services, such as Python's, cannot run streams.",
    open: () => service.ready().then(() => placement),
    submit: (job) => service.submit(job, { job_name: job.name, streaming: job.isStream, ...beam.pipelineOptions }),
    close: async () => service.close(),
  };
}

/** For an engine whose workers can connect to the driver. */
export function placementOf(beam: BeamOptions, usual: Workers['kind'], slots: number): Placement {
  const workers = workersOf(beam, usual);
  return { slots, workers, relay: directRelay(beam, workers.kind === 'loopback') };
}

function workersOf({ environment, workerCommand, workerImage }: BeamOptions, usual: Workers['kind']): Workers {
  const kind = environment ?? (workerImage ? 'container' : workerCommand ? 'process' : usual);
  if (kind === 'loopback') return { kind };
  if (kind === 'process') return { kind, command: workerCommand ?? 'millrace-worker' };
  if (workerImage) return { kind, image: workerImage };
  throw new UsageError('Workers in containers need an image: --worker-image (beam: { workerImage }).');
}
