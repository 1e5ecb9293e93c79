import { postOrder } from '../../../base/graph';
import type { StepPayload } from '../parcels';
import { fn, model, MonitoringInfo } from '../protocol';
import type { DataChannel } from './data-channel';
import type { StateChannel } from './state-channel';
import type { Step, StepContext } from './step';
import { decodeElements, encodeElement, encodeTimer, varint, type Element } from './wire';

const SOURCE = 'beam:runner:source:v1';
const SINK = 'beam:runner:sink:v1';
const FLATTEN = 'beam:transform:flatten:v1';
const FLUSH_BYTES = 2 ** 20;

export interface BundleHost {
  readonly name: string;
  data(endpoint: string): DataChannel;
  state(endpoint: string): StateChannel;
  createStep(payload: StepPayload, context: StepContext): Step;
}

/** Pushes one bundle's elements through the transforms that the engine has fused. */
export class Bundle {
  readonly #instruction: string;
  readonly #descriptor: fn.ProcessBundleDescriptor;
  readonly #host: BundleHost;
  /** Each comes after those that feed it. */
  readonly #steps = new Map<string, Step>();
  readonly #consumers = new Map<string, Step[]>();
  readonly #counts = new Map<string, number>();
  readonly #sources = new Map<string, Source>();
  readonly #timers: fn.Elements_Timers[] = [];
  #channel!: DataChannel;

  constructor(instruction: string, descriptor: fn.ProcessBundleDescriptor, host: BundleHost) {
    this.#instruction = instruction;
    this.#descriptor = descriptor;
    this.#host = host;
    const { transforms } = descriptor;
    const ids = Object.keys(transforms);
    const feeds = (from: string, to: string): boolean =>
      Object.values(transforms[from].outputs).some((output) => Object.values(transforms[to].inputs).includes(output));
    for (const id of postOrder(ids, (to) => ids.filter((from) => feeds(from, to)))) {
      const step = this.#create(id, transforms[id]);
      this.#steps.set(id, step);
      for (const input of Object.values(transforms[id].inputs)) {
        this.#consumers.set(input, [...(this.#consumers.get(input) ?? []), step]);
      }
    }
  }

  async run(): Promise<void> {
    for await (const piece of this.#channel.receive(this.#instruction, this.#sources.size + this.#timers.length)) {
      const step = this.#steps.get(piece.transformId)!;
      if (!('data' in piece)) await (piece.timers.length > 0 && step.onTimer!());
      else
        await this.#read(
          this.#sources.get(piece.transformId)!,
          step,
          Buffer.from(piece.data.buffer, piece.data.byteOffset, piece.data.length),
        );
    }
    for (const source of this.#sources.values()) source.stop = ++source.index;
    for (const step of this.#steps.values()) await step.finish?.();
    const timers = this.#timers.flatMap((set) => [
      ...(set.timers.length > 0 ? [set] : []),
      { ...set, timers: new Uint8Array(), isLast: true },
    ]);
    if (timers.length > 0) await this.#channel.send({ data: [], timers });
  }

  progress(): MonitoringInfo[] {
    const sum = (name: string, labels: Record<string, string>, value: number): MonitoringInfo => ({
      urn: `beam:metric:${name}:v1`,
      type: 'beam:metrics:sum_int64:v1',
      labels,
      payload: varint(value),
    });
    return [
      ...[...this.#sources].flatMap(([id, { index }]) =>
        index < 0 ? [] : sum('data_channel:read_index', { PTRANSFORM: id }, index),
      ),
      ...[...this.#counts].map(([id, count]) => sum('element_count', { PCOLLECTION: id }, count)),
    ];
  }

  /** Gives back a share of the elements that have not been started, each of which is a task. */
  split(desired: fn.ProcessBundleSplitRequest['desiredSplits']): fn.ProcessBundleSplitResponse_ChannelSplit[] {
    return [...this.#sources].flatMap(([transformId, source]) => {
      const stop = desired[transformId] && splitPoint(source, desired[transformId]);
      if (!stop) return [];
      source.stop = stop;
      return { transformId, lastPrimaryElement: BigInt(stop - 1), firstResidualElement: BigInt(stop) };
    });
  }

  async #read(source: Source, step: Step, bytes: Buffer): Promise<void> {
    for (const element of decodeElements(this.#descriptor.coders, source.coderId, bytes)) {
      if (source.index + 1 >= source.stop) return;
      source.index++;
      await step.process(element);
    }
  }

  async #push(collection: string, element: Element): Promise<void> {
    this.#counts.set(collection, (this.#counts.get(collection) ?? 0) + 1);
    for (const step of this.#consumers.get(collection) ?? []) await step.process(element);
  }

  #create(id: string, { spec, outputs }: model.PTransform): Step {
    const passOn: Step = { process: (element) => this.#push(Object.values(outputs)[0], element) };
    if (spec!.urn === FLATTEN) return passOn;
    if (spec!.urn !== SOURCE && spec!.urn !== SINK)
      return this.#createParDo(id, model.ParDoPayload.fromBinary(spec!.payload), outputs);
    const { apiServiceDescriptor, coderId } = fn.RemoteGrpcPort.fromBinary(spec!.payload);
    const channel = this.#host.data(apiServiceDescriptor!.url);
    if (spec!.urn === SINK) return this.#createSink(id, coderId, channel);
    this.#channel = channel;
    this.#sources.set(id, { coderId, index: -1, stop: Infinity });
    return passOn;
  }

  #createParDo(
    transformId: string,
    { doFn, timerFamilySpecs }: model.ParDoPayload,
    outputs: Record<string, string>,
  ): Step {
    const instructionId = this.#instruction;
    const timers = Object.keys(timerFamilySpecs).map((timerFamilyId): fn.Elements_Timers => ({
      instructionId,
      transformId,
      timerFamilyId,
      timers: new Uint8Array(),
      isLast: false,
    }));
    this.#timers.push(...timers);
    return this.#host.createStep(JSON.parse(Buffer.from(doFn!.payload).toString()) as StepPayload, {
      instance: `${this.#host.name} ${this.#descriptor.id}`,
      emit: (output, key, value) => this.#push(outputs[output], { key, values: [value] }),
      bagsOf: (key) =>
        this.#host.state(this.#descriptor.stateApiServiceDescriptor!.url).bagsOf(instructionId, transformId, key),
      setTimer: (key, atMs) => void (timers[0].timers = encodeTimer(key, atMs)),
    });
  }

  #createSink(transformId: string, coderId: string, channel: DataChannel): Step {
    const pieces: Buffer[] = [];
    let heldBytes = 0;
    const flush = (isLast: boolean): Promise<void> => {
      const piece = {
        instructionId: this.#instruction,
        transformId,
        data: Buffer.concat(pieces.splice(0)),
        isLast: false,
      };
      const last = isLast ? [{ ...piece, data: new Uint8Array(), isLast }] : [];
      heldBytes = 0;
      return channel.send({ data: [...(piece.data.length > 0 ? [piece] : []), ...last], timers: [] });
    };
    return {
      process: async ({ key, values: [value] }): Promise<void> => {
        pieces.push(...encodeElement(this.#descriptor.coders, coderId, key, value));
        if ((heldBytes += value.length) >= FLUSH_BYTES) await flush(false);
      },
      finish: () => flush(true),
    };
  }
}

interface Source {
  readonly coderId: string;
  /** Of the last element that was started, and of the first that is left to another bundle. */
  index: number;
  stop: number;
}

/** Where to stop so as to keep about the fraction that the engine asks for. Gives nothing if nothing can be left. */
export function splitPoint(
  { index, stop }: Pick<Source, 'index' | 'stop'>,
  { fractionOfRemainder, estimatedInputElements, allowedSplitPoints }: fn.ProcessBundleSplitRequest_DesiredSplit,
): number | undefined {
  const [first, end] = [Math.max(1, index + 1), Math.min(stop, Number(estimatedInputElements))];
  const wanted = Math.max(first, index + 1 + Math.round((end - index - 1) * fractionOfRemainder));
  const points = allowedSplitPoints.length > 0 ? allowedSplitPoints.map(Number) : [wanted];
  return points
    .filter((point) => point >= first && point < end)
    .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
}
