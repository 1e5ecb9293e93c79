copy (
  select year(shipDate) as year, month(shipDate) as month, shipMode, count(*) as items,
    sum(price * (1 - discount)) as revenue
  from 'lineitem.parquet'
  group by all
) to $output (format csv);
