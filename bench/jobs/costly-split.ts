import { createHash } from 'node:crypto';
import { csv, field, option, pipeline, schema } from 'millrace';

const Review = schema({ id: field.int32() });
const options = { input: option.string(), output: option.string(), last: option.number() };

/** Nearly all the work is in the first rows of the file, and so in one split. */
export default pipeline({ options }, (p, { input, output, last }) => {
  p.read(csv(input, { schema: Review }))
    .filter(({ id }) => id <= last)
    .map(({ id }) => ({ id, digest: createHash('sha256').update(`${id},`.repeat(100_000)).digest('hex') }))
    .write(csv(output));
});
