set preserve_insertion_order = true;
copy (
  from read_csv('orders.csv', header = true, auto_detect = false, columns = {
    orderKey: 'int', customerKey: 'int', status: 'varchar', totalPrice: 'double', orderDate: 'date',
    priority: 'varchar', clerk: 'varchar', shipPriority: 'int', comment: 'varchar'})
  order by clerk, totalPrice
) to $output (format csv);
