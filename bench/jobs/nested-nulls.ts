import { combiners, field, jsonl, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const Cart = schema({
  cartId: field.int32(),
  coupon: field.string().nullable(),
  delivery: field.row({ country: field.string(), cents: field.int32().nullable() }).nullable(),
  items: field.array(field.row({ sku: field.string(), quantity: field.int32(), cents: field.int32() })),
});

/** Totals for each coupon and country, from a struct and a list of structs. No coupon is a group of its own. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: Cart }))
    .filter((cart) => cart.items.length > 0)
    .keyBy((cart) => [cart.coupon, cart.delivery?.country ?? 'collected'])
    .combineByKey(
      combiners.all({
        carts: combiners.count(),
        goods: combiners.sum((cart) => cart.items.reduce((sum, item) => sum + item.quantity * item.cents, 0)),
        postage: combiners.sum((cart) => cart.delivery?.cents ?? 0),
      }),
    )
    .map(([[coupon, country], totals]) => ({ coupon, country, ...totals }))
    .write(jsonl(options.output));
});
