import { combiners, jsonl, option, pipeline } from 'millrace';

interface LogEntry {
  time: string;
  user: { id: string; plan: string };
  request: { method: string; path: string; headers: Record<string, string> };
  response: { status: number; bytes: number; millis: number };
  tags: string[];
}

/** Each user's failed API requests. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(jsonl<LogEntry>(options.input))
    .filter((entry) => entry.response.status >= 400 && entry.request.path.startsWith('/api/'))
    .keyBy((entry) => entry.user.id)
    .combineByKey(
      combiners.all({
        failures: combiners.count(),
        bytes: combiners.sum((entry) => entry.response.bytes),
        slowest: combiners.max((entry) => entry.response.millis),
      }),
    )
    .map(([userId, totals]) => ({ userId, ...totals }))
    .write(jsonl(options.output));
});
