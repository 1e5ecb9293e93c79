import { combiners, jsonl, option, pipeline } from 'millrace';
import { z } from 'zod';

const ShopEvent = z.object({
  id: z.number().int(),
  time: z.string(),
  type: z.enum(['view', 'click', 'purchase']),
  user: z.object({ id: z.string(), country: z.string().length(2) }),
  page: z.string(),
  cents: z.number().nullable(),
});

/** Purchases by country, from one gzipped file whose every line zod checks. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(jsonl(options.input, { schema: ShopEvent }))
    .filter((event) => event.type === 'purchase')
    .keyBy((event) => event.user.country)
    .combineByKey(combiners.all({ purchases: combiners.count(), cents: combiners.sum((event) => event.cents ?? 0) }))
    .map(([country, totals]) => ({ country, ...totals }))
    .write(jsonl(options.output));
});
