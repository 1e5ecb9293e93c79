import { join } from 'node:path';
import { LineWriter } from './line-writer';
import type { Random } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const START = Date.UTC(2024, 0, 1);
const PLANS = ['free', 'team', 'enterprise'];
const METHODS = ['GET', 'GET', 'GET', 'POST', 'PUT', 'DELETE'];
const AGENTS = ['curl/8.5.0', 'Mozilla/5.0 (X11; Linux x86_64)', 'okhttp/4.12.0', 'probe "eu-west"'];
const SUCCESSES = [200, 200, 200, 201, 204, 304];
const FAILURES = [400, 401, 404, 429, 500, 503];

/** Three million nested request logs from 200,000 users, some far busier than others. */
export function writeLogs(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const file = new LineWriter(join(folder, 'logs.jsonl'));
  const users = scaled(200_000, scale);
  const lines = scaled(3_000_000, scale);
  for (let line = 0; line < lines; line++) {
    const user = Math.floor(random.fraction() ** 2 * users);
    const toApi = random.fraction() < 0.7;
    const failed = random.fraction() < 0.25;
    const response = {
      status: random.pick(failed ? FAILURES : SUCCESSES),
      bytes: random.between(0, 100_000),
      millis: random.between(1, 5000),
    };
    const entry = {
      time: new Date(START + line * 250).toISOString(),
      user: { id: `user-${user}`, plan: PLANS[user % PLANS.length] },
      request: {
        method: random.pick(METHODS),
        path: `/${toApi ? 'api' : 'static'}/${vocabulary.word()}/${random.between(1, 9999)}`,
        headers: { agent: random.pick(AGENTS) },
      },
      response,
      tags: random.list(0, 3, () => vocabulary.worldlyPhrase(1, 1)),
    };
    file.write(JSON.stringify(entry));
  }
  file.close();
}
