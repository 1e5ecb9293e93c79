copy (
  select returnFlag, lineStatus, sum(quantity)::bigint as quantity, sum(price) as basePrice,
    sum(price * (1 - discount)) as discountedPrice, sum(price * (1 - discount) * (1 + tax)) as charge,
    avg(quantity) as meanQuantity, avg(price) as meanPrice, avg(discount) as meanDiscount, count(*) as items
  from read_csv('lineitem.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', partKey: 'int', supplierKey: 'int', lineNumber: 'int', quantity: 'int', price: 'double',
    discount: 'double', tax: 'double', returnFlag: 'varchar', lineStatus: 'varchar', shipDate: 'date',
    commitDate: 'date', receiptDate: 'date', instructions: 'varchar', shipMode: 'varchar', comment: 'varchar'})
  where shipDate <= date '1998-09-02'
  group by returnFlag, lineStatus
  order by returnFlag, lineStatus
) to $output (format json);
