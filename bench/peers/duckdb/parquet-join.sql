copy (
  select country, plan, count(*) as purchases, sum(cents)::bigint as cents
  from 'purchases.parquet' join 'shoppers.parquet' using (email)
  group by all
) to $output (format csv);
