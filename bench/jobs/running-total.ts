import { field, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const purchaseFields = {
  purchaseId: field.int32(),
  email: field.string(),
  cents: field.int32(),
  paidAt: field.datetime(),
};
const Purchase = schema(purchaseFields);
const StatementLine = schema({ ...purchaseFields, spent: field.int32() });

/** Every purchase, with what its shopper had spent up to and including it. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: Purchase }))
    .keyBy((purchase) => purchase.email)
    .groupByKey()
    .flatMap(([, purchases]) => {
      let spent = 0;
      return [...purchases]
        .sort((a, b) => a.paidAt.getTime() - b.paidAt.getTime())
        .map((purchase) => {
          spent += purchase.cents;
          return { ...purchase, spent };
        });
    })
    .write(parquet(options.output, { schema: StatementLine }));
});
