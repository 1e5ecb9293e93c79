import type { Relay } from './link/relay';
import type { model } from './protocol';

/** Runs one job's Beam pipeline: a job service, Flink or Dataflow. */
export interface BeamEngine {
  readonly name: string;
  /** After a failure it puts all state back to its last checkpoint. Other engines run only the failed bundle again. */
  readonly rollsBack: boolean;
  /** Whether a stream's keyed state outlasts the job, for a later one to resume. */
  readonly keepsState: boolean;
  /** Why a stream might never start. */
  readonly doubtAboutStreams?: string;
  /** Checks that the job can run. It is called while the program is being packed. */
  open(signal: AbortSignal): Promise<Placement>;
  submit(job: BeamJob): Promise<SubmittedJob>;
  /** Called once and last, whatever happened. */
  close(): Promise<void>;
}

export interface Placement {
  /** About how many tasks run at once. */
  readonly slots: number;
  readonly workers: Workers;
  /** How workers reach the driver. */
  readonly relay: Relay;
}

export type Workers =
  | { readonly kind: 'loopback' }
  | { readonly kind: 'process'; readonly command: string }
  | { readonly kind: 'container'; readonly image: string };

export interface BeamJob {
  readonly name: string;
  /** Its one environment depends on local files, which the engine must stage. */
  readonly pipeline: model.Pipeline;
  readonly isStream: boolean;
  /** Fires if the job is aborted while it is submitted. Nothing may then be left running. */
  readonly signal: AbortSignal;
  /** Tells the user something, such as where the engine's page is. */
  log(level: 'info' | 'warn', message: string): void;
}

/** A stream that has `stopped` has open windows, and a later run resumes it. */
export type Ending = 'finished' | 'stopped' | 'drained' | 'failed';

export interface SubmittedJob {
  /** Resolves if the engine's job succeeds, and rejects with an error that is fit to show if it ends any other way. */
  readonly ended: Promise<void>;
  /** With `keepsState`: resolves once all state that workers had written at the call would survive any crash. */
  persist?(): Promise<void>;
  /** Ends the engine's job if it still runs, and waits for that. A bounded job that has `finished` ends by itself. */
  close(ending: Ending): Promise<void>;
}
