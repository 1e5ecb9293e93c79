copy (
  select accountId, owner, country
  from read_csv('accounts.csv', header = true, auto_detect = false,
    columns = {accountId: 'int', owner: 'varchar', country: 'varchar'}) accounts
  anti join read_csv('payments.csv', header = true, auto_detect = false,
    columns = {paymentId: 'int', accountId: 'int', cents: 'int'}) payments using (accountId)
) to $output (format csv);
