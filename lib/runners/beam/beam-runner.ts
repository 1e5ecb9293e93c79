import { createJobFolder, removeFolder } from '../../driver/job/job-folder';
import type { JobResult } from '../../driver/result';
import type { Executor, Leave, Runner, RunningJob, Submission } from '../../driver/runner';
import { Cleanups } from '../../driver/job/cancellation';
import { refuseBoundedCheckpoints } from '../cluster/capabilities';
import { packProgram, type Program, type ShipSettings } from '../cluster/program';
import { logLine } from '../worker/notices';
import { Session } from './driver/session';
import type { BeamEngine, BeamJob, Ending, SubmittedJob, Workers } from './engine';
import { DRIVER_VARIABLE, servingProgram } from './link/program';
import type { DriverAddress } from './link/relay';
import { startLoopbackPool } from './loopback';
import { model } from './protocol';
import { environmentOf, translate } from './translate';

/** Runs one job as one Beam pipeline. The driver stays in this process, and the pipeline's transforms ask it for tasks. */
export class BeamRunner implements Runner {
  readonly isRemote = true;
  readonly placesByPartition = true;
  parallelism = 1;
  readonly #job: Submission;
  readonly #engine: BeamEngine;
  readonly #extras: ShipSettings;
  readonly #cleanups = new Cleanups(new AbortController().signal);
  #session: Session | undefined;
  #admitted = 0;

  constructor(job: Submission, engine: BeamEngine, extras: ShipSettings) {
    refuseBoundedCheckpoints(job, engine.name);
    this.#job = job;
    this.#engine = engine;
    this.#extras = extras;
  }

  async admit(signal: AbortSignal, isStream: boolean): Promise<Leave> {
    const leave = async (result?: JobResult): Promise<void> => {
      if (--this.#admitted > 0) return;
      await this.#session?.close(endingOf(result));
      await this.#cleanups.run();
    };
    try {
      if (this.#admitted++ === 0) this.#session = await this.#openSession(signal, isStream);
      return leave;
    } catch (error) {
      await leave();
      throw error;
    }
  }

  open(job: RunningJob): Executor {
    return this.#session!.open(job);
  }

  async #openSession(signal: AbortSignal, isStream: boolean): Promise<Session> {
    const [job, engine, cleanups] = [this.#job, this.#engine, this.#cleanups];
    const log: BeamJob['log'] = (level, message) => logLine({ step: undefined, level, message }, job, engine.name);
    const folder = await createJobFolder(job.settings.tempDir);
    cleanups.add(() => removeFolder(folder));
    cleanups.add(() => engine.close());
    const preparing = [engine.open(signal), packProgram(job, this.#extras, folder)] as const;
    // Packing must have ended before its folder is removed.
    cleanups.add(() => Promise.allSettled([preparing[1]]));
    const [{ slots, workers, relay }, program] = await Promise.all(preparing);
    signal.throwIfAborted();
    this.parallelism = slots;
    const session = new Session({
      job,
      engine,
      isStream,
      slots,
      workers,
      order: program.order(workers.kind === 'loopback'),
      warn: (message): void => log('warn', message),
      submit: async (signal, stateIds): Promise<SubmittedJob> => {
        const environment = await this.#environment(workers, program, folder, address);
        const pipeline = translate({
          compiled: job.compiled,
          driver: address,
          environment,
          stateIds,
          rollsBack: engine.rollsBack,
        });
        return engine.submit({ name: job.definition.name, pipeline, isStream, signal, log });
      },
    });
    const { address, close } = await relay(servingProgram([program.launcher, program.archive], session.answer));
    cleanups.add(close);
    return session;
  }

  async #environment(
    workers: Workers,
    program: Program,
    folder: string,
    driver: DriverAddress,
  ): Promise<model.Environment> {
    const files = [program.launcher, program.archive];
    if (workers.kind === 'container') {
      return environmentOf(
        'beam:env:docker:v1',
        model.DockerPayload.toBinary({ containerImage: workers.image }),
        files,
      );
    }
    if (workers.kind === 'process') {
      const env = { [DRIVER_VARIABLE]: JSON.stringify(driver) };
      const payload = model.ProcessPayload.toBinary(model.ProcessPayload.create({ command: workers.command, env }));
      return environmentOf('beam:env:process:v1', payload, []);
    }
    const pool = await startLoopbackPool(program, folder, this.parallelism);
    this.#cleanups.add(pool.close);
    const payload = model.ExternalPayload.toBinary({ endpoint: { url: pool.endpoint }, params: {} });
    return environmentOf('beam:env:external:v1', payload, []);
  }
}

function endingOf(result: JobResult | undefined): Ending {
  return result ? (result.stream?.ended ?? 'finished') : 'failed';
}
