import type { OutputListener } from '../job/outputs';
import type { Submission } from '../runner';

interface Handover {
  readonly elements: unknown[];
  readonly taken: () => void;
}

/** Yields one output of an unbounded job. The job waits for the loop, and is aborted when that is left. */
export async function* liveOutput(
  name: string,
  job: Submission,
  run: (job: Submission, listener: OutputListener) => Promise<unknown>,
): AsyncGenerator<unknown> {
  const left = new AbortController();
  const signal = AbortSignal.any([left.signal, ...(job.settings.signal ? [job.settings.signal] : [])]);
  let offer!: (handover?: Handover) => void;
  const nextOffer = (): Promise<Handover | undefined> => new Promise((resolve) => (offer = resolve));
  let offered = nextOffer();
  const running = run({ ...job, settings: { ...job.settings, signal } }, async (output, elements) => {
    if (output === name) await new Promise<void>((taken) => offer({ elements, taken }));
  });
  let over = false;
  const ended = running
    .catch(() => {})
    .then(() => {
      over = true;
      offer();
    });
  try {
    for (let handover = await offered; handover; handover = over ? undefined : await offered) {
      offered = nextOffer();
      yield* handover.elements;
      handover.taken();
    }
    await running;
  } finally {
    left.abort();
    await ended;
  }
}
