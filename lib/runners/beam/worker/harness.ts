import { randomBytes } from 'node:crypto';
import type { LogEntry } from '../../../driver/result';
import { asWorker, connect, unary } from '../grpc';
import type { StepPayload } from '../parcels';
import {
  BeamFnControlClient,
  BeamFnLoggingClient,
  fn,
  type ClientDuplexStream,
  type MonitoringInfo,
} from '../protocol';
import { Bundle, type BundleHost } from './bundle';
import { DataChannel } from './data-channel';
import { Driver } from './driver';
import { ordersStep, pumpStep, reportStep, startStep } from './driver-steps';
import type { HarnessSetting } from './setting';
import { boundedStage, streamStage } from './stage-steps';
import { StateChannel } from './state-channel';
import type { Step, StepContext } from './step';
import { Tasks } from './tasks';

type Response = fn.InstructionResponse['response'];

/** Follows the engine's instructions, several bundles at a time. */
export class Harness implements BundleHost {
  readonly name = randomBytes(6).toString('hex');
  readonly #setting: HarnessSetting;
  readonly #control: BeamFnControlClient;
  readonly #logs: ClientDuplexStream<fn.LogEntry_List, fn.LogControl> | undefined;
  readonly #descriptors = new Map<string, Promise<fn.ProcessBundleDescriptor>>();
  readonly #bundles = new Map<string, Bundle>();
  readonly #data = new Map<string, DataChannel>();
  readonly #state = new Map<string, StateChannel>();
  /** What each short id stands for. */
  readonly #metrics = new Map<string, MonitoringInfo>();
  /** A harness serves one job. */
  #job: { readonly driver: Driver; readonly tasks: Tasks } | undefined;

  constructor(setting: HarnessSetting) {
    const { id, control, logging } = (this.#setting = setting);
    this.#control = connect(BeamFnControlClient, control);
    this.#logs = logging ? connect(BeamFnLoggingClient, logging).logging(asWorker(id)) : undefined;
    this.#logs?.on('error', () => {}).resume();
  }

  /** Until the engine hangs up. */
  async serve(): Promise<void> {
    const stream = this.#control.control(asWorker(this.#setting.id));
    for await (const { instructionId, request } of stream as AsyncIterable<fn.InstructionRequest>) {
      this.#follow(instructionId, request).then(
        (response) => stream.write({ instructionId, error: '', response }),
        ({ message }: Error) => stream.write({ instructionId, error: message, response: { oneofKind: undefined } }),
      );
    }
  }

  async stop(): Promise<void> {
    await this.#job?.tasks.stop();
  }

  data(endpoint: string): DataChannel {
    if (!this.#data.has(endpoint)) this.#data.set(endpoint, new DataChannel(endpoint, this.#setting.id));
    return this.#data.get(endpoint)!;
  }

  state(endpoint: string): StateChannel {
    if (!this.#state.has(endpoint)) this.#state.set(endpoint, new StateChannel(endpoint, this.#setting.id));
    return this.#state.get(endpoint)!;
  }

  createStep({ driver: address, step }: StepPayload, context: StepContext): Step {
    if (!this.#job) {
      const driver = new Driver(address);
      this.#job = {
        driver,
        tasks: new Tasks({ ...this.#setting, name: this.name, driver, log: (entry): void => this.#log(entry) }),
      };
    }
    const { driver, tasks } = this.#job;
    switch (step.kind) {
      case 'start':
        return startStep(context);
      case 'orders':
        return ordersStep(context, driver, step.stage);
      case 'pump':
        return pumpStep(context, driver);
      case 'report':
        return reportStep(driver);
      case 'stage':
        return step.isStream ? streamStage(context, tasks) : boundedStage(context, tasks);
    }
  }

  async #follow(id: string, request: fn.InstructionRequest['request']): Promise<Response> {
    switch (request.oneofKind) {
      case 'processBundle': {
        const progress = await this.#process(id, request.processBundle.processBundleDescriptorId);
        return { oneofKind: 'processBundle', processBundle: fn.ProcessBundleResponse.create(this.#figures(progress)) };
      }
      case 'processBundleProgress': {
        const progress = this.#bundles.get(request.processBundleProgress.instructionId)?.progress() ?? [];
        return { oneofKind: 'processBundleProgress', processBundleProgress: this.#figures(progress) };
      }
      case 'processBundleSplit': {
        const { instructionId, desiredSplits } = request.processBundleSplit;
        const channelSplits = this.#bundles.get(instructionId)?.split(desiredSplits) ?? [];
        return {
          oneofKind: 'processBundleSplit',
          processBundleSplit: { channelSplits, primaryRoots: [], residualRoots: [] },
        };
      }
      case 'monitoringInfos': {
        const known = request.monitoringInfos.monitoringInfoId.map((id) => [id, this.#metrics.get(id)]);
        return { oneofKind: 'monitoringInfos', monitoringInfos: { monitoringInfo: Object.fromEntries(known) } };
      }
      case 'register':
        for (const descriptor of request.register.processBundleDescriptor)
          this.#descriptors.set(descriptor.id, Promise.resolve(descriptor));
        return { oneofKind: 'register', register: {} };
      default:
        throw new Error(`Millrace's worker does not take the instruction ${request.oneofKind ?? 'that it was sent'}.`);
    }
  }

  async #process(instruction: string, processBundleDescriptorId: string): Promise<MonitoringInfo[]> {
    if (!this.#descriptors.has(processBundleDescriptorId)) {
      const fetching = unary<fn.ProcessBundleDescriptor>((done) =>
        this.#control.getProcessBundleDescriptor({ processBundleDescriptorId }, asWorker(this.#setting.id), done),
      );
      this.#descriptors.set(processBundleDescriptorId, fetching);
    }
    const bundle = new Bundle(instruction, await this.#descriptors.get(processBundleDescriptorId)!, this);
    this.#bundles.set(instruction, bundle);
    await bundle.run().finally(() => this.#bundles.delete(instruction));
    return bundle.progress();
  }

  /** Some engines read them whole, and others by short ids. */
  #figures(monitoringInfos: MonitoringInfo[]): fn.ProcessBundleProgressResponse {
    const monitoringData: Record<string, Uint8Array> = {};
    for (const info of monitoringInfos) {
      const id = Object.entries(info.labels).join();
      this.#metrics.set(id, { ...info, payload: new Uint8Array() });
      monitoringData[id] = info.payload;
    }
    return { monitoringInfos, monitoringData };
  }

  #log({ step, level, message }: LogEntry): void {
    const severity = fn.LogEntry_Severity_Enum[level.toUpperCase() as Uppercase<typeof level>];
    const timestamp = { seconds: BigInt(Math.floor(Date.now() / 1000)), nanos: (Date.now() % 1000) * 1e6 };
    const entry = fn.LogEntry.create({ severity, timestamp, message, logLocation: step });
    // The driver gets every line, so the engine's log may drop those that it cannot keep up with.
    if (this.#logs?.writable && this.#logs.writableLength < 1000) this.#logs.write({ logEntries: [entry] });
  }
}
