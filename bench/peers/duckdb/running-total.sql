copy (
  select purchaseId, email, cents, paidAt,
    (sum(cents) over (partition by email order by paidAt rows unbounded preceding))::int as spent
  from 'purchases.parquet'
) to $output (format parquet);
