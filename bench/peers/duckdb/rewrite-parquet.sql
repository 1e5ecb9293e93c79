copy (
  select orderKey, partKey, quantity, price * (1 - discount) as netPrice, returnFlag = 'R' as returned, shipDate,
    shipMode, comment
  from 'lineitem-small.parquet'
  where quantity > 5
) to $output (format parquet);
