copy (
  select paymentId, accountId, cents, owner, country
  from read_csv('payments.csv', header = true, auto_detect = false,
    columns = {paymentId: 'int', accountId: 'int', cents: 'int'}) payments
  join read_csv('accounts.csv', header = true, auto_detect = false,
    columns = {accountId: 'int', owner: 'varchar', country: 'varchar'}) accounts using (accountId)
) to $output (format csv);
