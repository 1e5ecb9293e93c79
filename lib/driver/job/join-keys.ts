import { MultiMap } from '../../base/graph';
import { stageReading, type CompiledPlan, type ExchangeId, type Stage } from '../../compiler/stage';
import type { FinishedKeys } from '../../engine/task';
import type { Ledger } from './ledger';

/** Tells the stages that feed a join which keys its finished inputs have, so that they can leave out the others. */
export class JoinKeys {
  readonly #compiled: CompiledPlan;
  readonly #writers: MultiMap<ExchangeId, Stage>;
  readonly #writersDone = new MultiMap<ExchangeId, Stage>();
  readonly #known = new Map<number, Record<ExchangeId, FinishedKeys>>();

  constructor(compiled: CompiledPlan) {
    this.#compiled = compiled;
    this.#writers = MultiMap.of(compiled.stages, joinInputsOf);
  }

  /** It goes on growing while the stage's tasks wait for a worker. */
  knownTo(stage: number): Record<ExchangeId, FinishedKeys> {
    if (!this.#known.has(stage)) this.#known.set(stage, {});
    return this.#known.get(stage)!;
  }

  stageDone(stage: Stage, ledger: Ledger): void {
    for (const exchange of joinInputsOf(stage)) {
      this.#writersDone.add(exchange, stage);
      if (this.#writersDone.get(exchange).length < this.#writers.get(exchange).length) continue;
      const files = ledger.shuffled(exchange).filter(({ records }) => records > 0);
      const paths = files.flatMap(({ keysPath }) => keysPath ?? []);
      if (paths.length < files.length) continue;
      const keys = { paths, count: files.reduce((sum, { records }) => sum + records, 0) };
      for (const feeder of stageReading(this.#compiled, exchange)!.needs) this.knownTo(feeder)[exchange] = keys;
    }
  }
}

function joinInputsOf({ members }: Stage): ExchangeId[] {
  return members.flatMap((member) =>
    member.kind === 'shuffle' && member.node.inputs.length > 1 ? member.exchange : [],
  );
}
