import type { Blocks, ClusterJob, ClusterSession, ClusterStage } from '../cluster/cluster-runner';
import type { Application, JobEvent } from './application';

let jobsStarted = 0;

/** One job in a Spark application. */
export class SparkSession implements ClusterSession {
  slots = 1;
  readonly #id = jobsStarted++;
  readonly #application: Application;
  readonly #job: ClusterJob;
  readonly #stages = new Map<number, ClusterStage['done']>();

  constructor(application: Application, job: ClusterJob) {
    this.#application = application;
    this.#job = job;
  }

  async open(): Promise<void> {
    const { name, launcher, archive, order, taskTimeoutMs, signal } = this.#job;
    this.#application.listen(this.#id, (event) => this.#hear(event));
    signal.addEventListener('abort', this.#cancel);
    this.slots = await this.#request('open', { name, launcher, archive, order, taskTimeoutMs });
  }

  async run(stage: ClusterStage): Promise<void> {
    this.#stages.set(stage.id, stage.done);
    await this.#request('run', { stage });
  }

  async collect(blocks: Blocks, file: string): Promise<void> {
    await this.#request('collect', { blocks, file });
  }

  async close(): Promise<void> {
    try {
      await this.#request('close');
    } finally {
      this.#job.signal.removeEventListener('abort', this.#cancel);
      this.#application.listen(this.#id, undefined);
    }
  }

  readonly #cancel = (): void => void this.#request('cancel').catch(() => {});

  #request(op: string, fields: object = {}): Promise<number> {
    return this.#application.request(op, { job: this.#id, ...fields });
  }

  #hear(event: JobEvent): void {
    if (event.event === 'done') return this.#stages.get(event.stage)!(event.task, event.result);
    if (event.event === 'lost') return this.#job.lost(event.attempt, event.retried);
    if (event.event === 'warning') return this.#job.warn(event.text);
    void this.#job.hear(event.text).then((text) => this.#application.send('answer', { message: event.message, text }));
  }
}
