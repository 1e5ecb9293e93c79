import { combiners, csv, field, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const Shopper = schema({
  email: field.string(),
  name: field.string(),
  country: field.string(),
  plan: field.string(),
  joined: field.datetime(),
});
const Purchase = schema({
  purchaseId: field.int32(),
  email: field.string(),
  cents: field.int32(),
  paidAt: field.datetime(),
});

/** Spending by country and plan. The join's key is a string with a million different values. */
export default pipeline(
  { options: { shoppers: option.string(), purchases: option.string(), output: option.string() } },
  (p, options) => {
    const shoppers = p.read(parquet(options.shoppers, { schema: Shopper })).keyBy((shopper) => shopper.email);

    p.read(parquet(options.purchases, { schema: Purchase }))
      .keyBy((purchase) => purchase.email)
      .join(shoppers)
      .map(([, [purchase, shopper]]) => [[shopper.country, shopper.plan], purchase.cents])
      .combineByKey(combiners.all({ purchases: combiners.count(), cents: combiners.sum() }))
      .map(([[country, plan], totals]) => ({ country, plan, ...totals }))
      .write(csv(options.output));
  },
);
