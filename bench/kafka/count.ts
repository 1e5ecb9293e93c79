import { fixedWindows, jsonl, option, pipeline } from 'millrace';
import { kafka } from 'millrace/kafka';

const options = { brokers: option.string(), output: option.string(), as: option.string() };

export default pipeline({ options }, (p, { brokers, output, as }) => {
  const ending = as === 'batch' ? ({ until: 'end' } as const) : { endAfterIdle: 0 };
  p.read(kafka(brokers, { topic: 'orders', format: 'json', ...ending }))
    .map(({ value }) => (value as { shop: string }).shop)
    // A stream counts only in windows, and this one holds all the records.
    .window(fixedWindows('10000d'))
    .countByValue()
    .write(jsonl(output));
});
