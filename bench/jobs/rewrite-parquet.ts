import { field, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

const Sale = schema({
  orderKey: field.int32(),
  partKey: field.int32(),
  quantity: field.int32(),
  netPrice: field.double(),
  returned: field.boolean(),
  shipDate: field.datetime(),
  shipMode: field.string(),
  comment: field.string(),
});

/** Drops some rows and columns of a Parquet file, and adds two columns. Every comment is different. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .filter((item) => item.quantity > 5)
    .map((item) => ({
      orderKey: item.orderKey,
      partKey: item.partKey,
      quantity: item.quantity,
      netPrice: item.price * (1 - item.discount),
      returned: item.returnFlag === 'R',
      shipDate: item.shipDate,
      shipMode: item.shipMode,
      comment: item.comment,
    }))
    .write(parquet(options.output, { schema: Sale }));
});
