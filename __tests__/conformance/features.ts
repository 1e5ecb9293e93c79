import type { Feature } from './feature';
import { ANALYTICS } from './features/analytics';
import { ELEMENTS } from './features/elements';
import { EVENT_TIME } from './features/event-time';
import { FAULTS } from './features/faults';
import { FILES } from './features/files';
import { HOSTING } from './features/hosting';
import { SHUFFLES } from './features/shuffles';
import { STREAMS } from './features/streams';

export const FEATURES: readonly Feature[] = [
  ...ELEMENTS,
  ...SHUFFLES,
  ...ANALYTICS,
  ...EVENT_TIME,
  ...FILES,
  ...HOSTING,
  ...FAULTS,
  ...STREAMS,
];
