import { combiners, csv, jsonl, option, pipeline, sessionWindows } from 'millrace';

interface LogEntry {
  time: string;
  user: { id: string };
  response: { bytes: number };
}

/** Each user's sessions. Half an hour with no request ends one. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(jsonl<LogEntry>(options.input))
    .withTimestamps((entry) => new Date(entry.time))
    .window(sessionWindows('30m'))
    .map((entry) => [entry.user.id, entry.response.bytes])
    .combineByKey(combiners.all({ requests: combiners.count(), bytes: combiners.sum() }))
    .map(([userId, totals], { window }) => ({ userId, started: new Date(window.start), ...totals }))
    .write(csv(options.output));
});
