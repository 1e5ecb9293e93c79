copy (
  select partKey, count(*) as sales, quantile_disc(price, 0.5) as medianPrice
  from read_csv('lineitem.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', partKey: 'int', supplierKey: 'int', lineNumber: 'int', quantity: 'int', price: 'double',
    discount: 'double', tax: 'double', returnFlag: 'varchar', lineStatus: 'varchar', shipDate: 'date',
    commitDate: 'date', receiptDate: 'date', instructions: 'varchar', shipMode: 'varchar', comment: 'varchar'})
  group by partKey
) to $output (format csv);
