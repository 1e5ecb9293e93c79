import { option, pipeline } from 'millrace';

/** A word count of the size that a request might bring. */
export default pipeline({ options: { lines: option.list() } }, (p, options) => ({
  counts: p
    .create(options.lines)
    .flatMap((line) => line.split(' '))
    .countByValue(),
}));
