copy (
  select unnest(arg_max(item, (price, orderKey))) from 'lineitem-small.parquet' item group by partKey
) to $output (format json);
