import { field, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const Delivery = schema({
  id: field.int64(),
  day: field.date(),
  customer: field.int32(),
  country: field.string(),
  weight: field.double(),
  note: field.string(),
});

/** Writes rows that come in no order to a table with a folder for each of 365 days. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: Delivery })).write(
    parquet(options.output, { schema: Delivery, partitionBy: ['day'] }),
  );
});
