import { exchanges, type Stage } from '../../compiler/stage';
import type { NodeId } from '../../plan/nodes';
import { countDeadLetters } from '../job/dead-letter-limits';
import type { Ledger } from '../job/ledger';
import { Scheduler, type Work } from '../job/scheduler';
import { Sinks } from '../job/sinks';
import { Sources } from '../job/sources';
import type { StopSwitch } from '../job/stop-switch';
import type { Submission } from '../runner';
import { withNeeds } from './anchors';

/**
 * Runs the bounded stages of an unbounded job, before its first round. A run that resumes needs only their side
 * inputs: whatever else they give is in the checkpoint's state or has been written, and is dropped.
 */
export class BoundedPhase {
  /** What its own sinks wrote. */
  files: string[] = [];
  readonly #job: Submission;
  readonly #stages: Stage[];
  readonly #sources: Sources;
  readonly #sinks: Sinks;
  readonly #resumes: boolean;

  constructor(job: Submission, stopSwitch: StopSwitch, resumes: boolean) {
    const { plan, stages } = job.compiled;
    const views = stages.flatMap((stage) => (stage.unbounded ? stage.views.map(exchanges.view) : []));
    const givesView = ({ members }: Stage): boolean =>
      members.some((m) => m.kind === 'store' && views.includes(m.exchange));
    this.#job = job;
    this.#resumes = resumes;
    this.#stages = withNeeds(
      stages,
      stages.filter((stage) => !stage.unbounded && (!resumes || givesView(stage))),
    );
    this.#sources = new Sources(
      plan,
      stopSwitch,
      this.#stages.map(({ root }) => root.node),
    );
    this.#sinks = new Sinks(plan, stopSwitch.signal);
  }

  /** `streamTickets` are those of the sinks that unbounded stages feed too. */
  async run(
    work: Pick<Work, 'store' | 'executor' | 'signal' | 'partitions'>,
    streamTickets: Record<NodeId, unknown>,
  ): Promise<Ledger> {
    const { compiled, settings } = this.#job;
    const tickets = {
      ...streamTickets,
      ...(this.#stages.length > 0 && (await this.#sinks.begin(async () => undefined))),
    };
    const splits = await this.#sources.split(work.store.tasksPerStage, work.store.folder);
    const ledger = await new Scheduler({ ...work, compiled, settings, splits, tickets, stages: this.#stages }).run();
    await this.#sources.cleanUp();
    countDeadLetters(compiled.plan, ledger);
    if (this.#resumes) {
      await this.#sinks.abort();
    } else {
      await this.#sinks.prepare(ledger);
      work.signal.throwIfAborted();
      this.files = await this.#sinks.commit();
    }
    return ledger;
  }

  async dispose(): Promise<void> {
    await this.#sources.cleanUp();
    await this.#sinks.abort();
  }
}
