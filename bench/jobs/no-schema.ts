import { csv, option, pipeline } from 'millrace';

/** The value of large returns for each way of shipping, from rows of plain strings. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input))
    .filter((row) => row.returnFlag === 'R' && Number(row.quantity) >= 10)
    .map((row) => [row.shipMode, Number(row.price)])
    .sumByKey()
    .map(([shipMode, returned]) => ({ shipMode, returned }))
    .write(csv(options.output));
});
