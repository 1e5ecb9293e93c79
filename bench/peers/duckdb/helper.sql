copy (
  select supplierKey, sum(price * (1 - discount) * (1 + tax)) as charged
  from 'lineitem.parquet'
  where shipMode in ('AIR', 'REG AIR')
  group by supplierKey
) to $output (format csv);
