copy (
  pivot (
    select supplierKey, shipMode, sum(quantity) as quantity from 'lineitem.parquet' group by supplierKey, shipMode)
  on shipMode in ('AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK')
  using coalesce(sum(quantity), 0)::bigint
  group by supplierKey
) to $output (format csv);
