import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { LogEntry } from '../../../driver/result';
import { GRACE_MS } from '../../../driver/runner';
import { Opaque } from '../../../plan/opaque';
import { redact } from '../../../plan/redact';
import { Kind } from '../../cluster/frames';
import { decodeOrder, type Report } from '../../cluster/orders';
import type { Notice } from '../../worker/protocol';
import type { Order, Questions, WorkerEvent } from '../parcels';
import type { Driver } from './driver';
import type { HarnessSetting } from './setting';
import { TaskProcess } from './task-process';

export interface TaskSetting extends Pick<HarnessSetting, 'program' | 'scratch' | 'slots'> {
  /** Unique in the job. */
  readonly name: string;
  readonly driver: Driver;
  /** Writes to the engine's log. */
  log(entry: LogEntry): void;
}

/** For a teardown that nobody may be waiting for. */
const LAST_GRACE_MS = 60_000;

type Terms = NonNullable<Questions['join'][1]>;

/** A harness's part in one run: its processes, and what passes between them and the driver. */
export class Membership {
  readonly terms: Terms;
  /** Set if a step has failed here, the driver cannot be reached, or the harness is stopping. */
  failure: Error | undefined;
  isOver = false;
  readonly #setting: TaskSetting;
  readonly #member: Questions['join'][0];
  readonly #folder: string;
  readonly #cutOff: () => void;
  readonly #secrets: Opaque<readonly string[]>;
  readonly #processes: TaskProcess[] = [];
  readonly #idle = new Set<TaskProcess>();
  readonly #inSlots: TaskProcess[] = [];
  readonly #copies = new Map<string, Promise<void>>();
  readonly #events: WorkerEvent[] = [];
  #telling: Promise<void> = Promise.resolve();
  #leaving: Promise<void> | undefined;
  #isCutOff = false;

  /** `cutOff` is called once it has left a run because a call to the driver failed. */
  constructor(setting: TaskSetting, run: string, terms: Terms, cutOff: () => void) {
    this.#cutOff = cutOff;
    this.terms = terms;
    this.#setting = setting;
    this.#member = { run, worker: setting.name };
    this.#secrets = new Opaque(decodeOrder(terms.order).pipeline.secrets);
    this.#folder = mkdtempSync(join(setting.scratch, 'run-'));
    this.#watch().catch((error: Error) => this.#loseLink(error));
  }

  get name(): string {
    return this.#member.worker;
  }

  /** For the files of one key's state. */
  stateFolder({ task, key }: Order): string {
    return join(this.#folder, `state-${task.stage}-${key}`);
  }

  take(slot: number): TaskProcess {
    if (!this.#inSlots[slot]?.isUsable) this.#inSlots[slot] = this.#start();
    this.#idle.delete(this.#inSlots[slot]);
    return this.#inSlots[slot];
  }

  giveBack(process: TaskProcess): void {
    this.#idle.add(process);
  }

  /** Gives the path of a copy of one of the driver's files, which lasts as long as the driver has that file. */
  async copyOf(name: string): Promise<string> {
    const path = this.#pathOfCopy(name);
    if (!this.#copies.has(name)) this.#copies.set(name, this.download(name, path));
    await this.#copies.get(name)!.catch((error: unknown) => (this.#copies.delete(name), Promise.reject(error)));
    return path;
  }

  download(name: string, path: string): Promise<void> {
    return this.#setting.driver.download(this.#member.run, name, path);
  }

  tell(event: WorkerEvent): void {
    if (this.#events.push(event) > 1) return;
    const send = (): Promise<unknown> =>
      this.#setting.driver.ask('tell', { ...this.#member, events: this.#events.splice(0) });
    this.#telling = this.#telling.then(send).then(
      () => {},
      (error: Error) => this.#loseLink(error),
    );
  }

  /** Resolves once the driver has heard all that has been told. */
  get told(): Promise<void> {
    return this.#telling;
  }

  /** Leaves a run that may be going on. Its tasks must fail, or the engine would take their orders as done. */
  quit(reason: Error): Promise<void> {
    this.failure ??= reason;
    return this.#leave(LAST_GRACE_MS);
  }

  /** A message may have been lost, and a process may be waiting for it, so none of them can go on. */
  #loseLink(error: Error): void {
    if (this.isOver) return void this.quit(error);
    this.#isCutOff = true;
    void this.quit(error).then(this.#cutOff);
  }

  /** An idle process may take its time to tear down, unless there is a `graceMs`. */
  #leave(graceMs?: number): Promise<void> {
    this.isOver = true;
    const stopping = this.#processes.map((each) => each.stop(this.#idle.has(each) ? graceMs : GRACE_MS));
    return (this.#leaving ??= Promise.all(stopping)
      .then(() => this.told)
      .then(() => this.#setting.driver.ask('leave', this.#member))
      .catch(() => {})
      .then(() => rmSync(this.#folder, { recursive: true, force: true })));
  }

  /** It goes on during a teardown, since the driver takes a silent worker to have gone. */
  async #watch(): Promise<void> {
    while (!this.#isCutOff) {
      const question = { ...this.#member, copies: [...this.#copies.keys()] };
      const { isOver, answers, gone } = await this.#setting.driver.ask('watch', question);
      for (const name of gone) {
        this.#copies.delete(name);
        for (const process of this.#processes) process.hide(name);
        rmSync(this.#pathOfCopy(name), { force: true });
      }
      for (const [process, text] of answers) this.#processes[process].tell(Kind.Answer, text);
      if (isOver && (await Promise.race([this.#leave().then(() => true), delay(GRACE_MS, false)]))) return;
    }
  }

  #pathOfCopy(name: string): string {
    return join(this.#folder, `file-${name}`);
  }

  #start(): TaskProcess {
    const number = this.#processes.length;
    const hear = (message: string): void => {
      const said = JSON.parse(message) as Notice | Report;
      this.tell({ process: number, message });
      if (said.type === 'log') this.#setting.log({ ...said.entry, message: this.#hide(said.entry.message) });
      if (said.type !== 'failure' && said.type !== 'refusal') return;
      const what =
        said.type === 'failure'
          ? `A step failed: ${this.#hide(said.failure.error.message)}`
          : 'The pipeline did not load.';
      this.failure ??= new Error(`${what} Millrace's driver shows the details.`);
      void started.stop(GRACE_MS);
    };
    const started = new TaskProcess({
      program: this.#setting.program,
      folder: join(this.#folder, `process-${number}`),
      order: this.terms.order,
      hear,
      print: (message): void =>
        hear(JSON.stringify({ type: 'log', entry: { step: undefined, level: 'error', message } } satisfies Notice)),
    });
    this.#processes.push(started);
    return started;
  }

  #hide(text: string): string {
    return redact(text, { secrets: this.#secrets });
  }
}
