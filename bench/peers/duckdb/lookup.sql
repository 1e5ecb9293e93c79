copy (
  select orderKey, orderDate, totalPrice, coalesce(name, 'unknown') as customer, coalesce(segment, 'unknown') as segment
  from read_csv('orders.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', customerKey: 'int', status: 'varchar', totalPrice: 'double', orderDate: 'date',
    priority: 'varchar', clerk: 'varchar', shipPriority: 'int', comment: 'varchar'}) orders
  left join read_csv('customer.csv', header = true, auto_detect = false, columns = {
    customerKey: 'int', name: 'varchar', address: 'varchar', nationKey: 'int', phone: 'varchar', balance: 'double',
    segment: 'varchar', comment: 'varchar'}) customers using (customerKey)
) to $output (format json);
