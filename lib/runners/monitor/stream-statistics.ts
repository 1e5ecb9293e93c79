import type { Progress } from '../settings';
import type { StreamStatistics } from './job-statistics';

interface StreamProgress extends StreamStatistics {
  readonly stages: readonly { readonly watermark?: number }[];
}

export function streamOf(progress: Progress | undefined): {
  stream: StreamStatistics | undefined;
  watermarks: (number | undefined)[];
} {
  const { stream } = (progress ?? {}) as { stream?: StreamProgress };
  if (!stream) return { stream, watermarks: [] };
  const { rounds, checkpoint } = stream;
  return {
    stream: { rounds, checkpoint, watermark: finite(stream.watermark), lagMs: finite(stream.lagMs) },
    watermarks: stream.stages.map(({ watermark }) => finite(watermark)),
  };
}

/** A watermark is infinite before the first element and after the last, which JSON cannot say. */
function finite(time: number | undefined): number | undefined {
  return Number.isFinite(time) ? time : undefined;
}
