copy (
  select returnFlag, lineStatus, sum(quantity)::bigint as quantity, sum(price) as basePrice,
    sum(price * (1 - discount)) as discountedPrice, sum(price * (1 - discount) * (1 + tax)) as charge,
    avg(quantity) as meanQuantity, avg(price) as meanPrice, avg(discount) as meanDiscount, count(*) as items
  from read_parquet('lineitem.parquet')
  where shipDate <= date '1998-09-02'
  group by returnFlag, lineStatus
  order by returnFlag, lineStatus
) to $output (format json);
