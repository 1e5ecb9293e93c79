import { createHash } from 'node:crypto';
import { csv, field, option, pipeline, schema } from 'millrace';

const Review = schema({ id: field.int32() });
const options = { input: option.string(), output: option.string(), upTo: option.number() };

/** Nearly all the work is in the first rows of the file, and so in one split. */
export default pipeline({ options }, (p, { input, output, upTo }) => {
  p.read(csv(input, { schema: Review }))
    .filter(({ id }) => id <= upTo)
    .map(({ id }) => ({ id, digest: createHash('sha256').update(`${id},`.repeat(100_000)).digest('hex') }))
    .write(csv(output));
});
