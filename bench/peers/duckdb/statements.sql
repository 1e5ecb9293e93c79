copy (
  with latest as (
    from read_parquet('order-versions/*/*.parquet', union_by_name = true, hive_partitioning = true)
    qualify row_number() over (partition by id order by updatedAt desc) = 1
  )
  select id, customer, coupon, day, placedAt, (price * quantity)::decimal(18, 2) as amount,
    (sum(amount) over (partition by customer order by placedAt, id rows unbounded preceding))::decimal(18, 2) as spent
  from latest asof join 'prices.parquet' prices on latest.product = prices.product and placedAt >= since
) to $output (format parquet, compression zstd, partition_by (day));
