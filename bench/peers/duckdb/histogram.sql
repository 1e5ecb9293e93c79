copy (
  select low, low + 500 as high, count(*) as items
  from (select floor(price * (1 - discount) / 500)::int * 500 as low from 'lineitem.parquet')
  group by low
  order by low
) to $output (format csv);
