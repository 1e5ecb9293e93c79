import { randomBytes } from 'node:crypto';
import { jsonl, option, pipeline } from 'millrace';

export const VALUE_BYTES = 1000;
const PARTS = 32;

/** Puts every value under one key. The values are random bytes, which Spark's compression cannot shrink. */
export default pipeline({ options: { values: option.number(), output: option.string() } }, (p, { values, output }) => {
  p.create([...Array(PARTS).keys()])
    .parDo(function* (part) {
      const bytes = new Uint8Array(randomBytes(1000 * VALUE_BYTES));
      for (let n = part; n < values; n += PARTS) {
        const at = (Math.floor(n / PARTS) % 1000) * VALUE_BYTES;
        yield { n, bytes: bytes.slice(at, at + VALUE_BYTES) };
      }
    })
    .keyBy(() => 'hot')
    .groupByKey()
    .map(([, group]) => {
      const totals = { values: 0, sum: 0, bytes: 0 };
      for (const { n, bytes } of group) {
        totals.values++;
        totals.sum += n;
        totals.bytes += bytes.length;
      }
      return { totals, workerBytes: process.resourceUsage().maxRSS * 1024 };
    })
    .write(jsonl(output));
});
