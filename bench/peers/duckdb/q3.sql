copy (
  select orderKey, sum(price * (1 - discount)) as revenue, orderDate, shipPriority
  from read_csv('customer.csv', header = true, auto_detect = false, columns = {
    customerKey: 'int', name: 'varchar', address: 'varchar', nationKey: 'int', phone: 'varchar', balance: 'double',
    segment: 'varchar', comment: 'varchar'}) customers
  join read_csv('orders.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', customerKey: 'int', status: 'varchar', totalPrice: 'double', orderDate: 'date',
    priority: 'varchar', clerk: 'varchar', shipPriority: 'int', comment: 'varchar'}) orders using (customerKey)
  join read_csv('lineitem.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', partKey: 'int', supplierKey: 'int', lineNumber: 'int', quantity: 'int', price: 'double',
    discount: 'double', tax: 'double', returnFlag: 'varchar', lineStatus: 'varchar', shipDate: 'date',
    commitDate: 'date', receiptDate: 'date', instructions: 'varchar', shipMode: 'varchar', comment: 'varchar'}) items
    using (orderKey)
  where segment = 'BUILDING' and orderDate < date '1995-03-15' and shipDate > date '1995-03-15'
  group by orderKey, orderDate, shipPriority
  order by revenue desc
  limit 10
) to $output (format json);
