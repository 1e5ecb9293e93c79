copy (
  select coupon, coalesce(delivery.country, 'collected') as country, count(*) as carts,
    sum(list_sum([item.quantity * item.cents for item in items]))::bigint as goods,
    sum(coalesce(delivery.cents, 0))::bigint as postage
  from 'carts.parquet'
  where len(items) > 0
  group by all
) to $output (format json);
