-- A month of orders in a folder for each day. One in three has a later version, and the second half has coupons.
set timezone = 'UTC';
create macro moment(microseconds) as timestamptz '2024-03-01' + to_microseconds(microseconds);

create table versions as
  select i::int as id, pick(i, 1, scaled(200000)) as customer, pick(i, 2, scaled(10000)) as product,
    pick(i * 2 + version, 3, 9) + 1 as quantity,
    moment(i * (30 * 86400000000 // scaled(3000000))) as placedAt,
    placedAt + to_microseconds(version * (1 + pick(i, 4, 1000000))) as updatedAt,
    if(pick(i, 5, 4) = 0, 'SAVE' || pick(i, 6, 40), null) as coupon, placedAt::date as day
  from range(scaled(3000000)) t(i), range(2) v(version)
  where version = 0 or pick(i, 7, 3) = 0;

copy (select * exclude (coupon) from versions where day < '2024-03-16')
  to 'order-versions' (format parquet, compression zstd, partition_by (day), overwrite);
copy (from versions where day >= '2024-03-16')
  to 'order-versions' (format parquet, compression zstd, partition_by (day), overwrite_or_ignore);

-- Each product has a price from the start, which changes about daily.
copy (
  select product::int as product, moment(n * 86400000000 - pick(product * 32 + n, 8, 86400) * 1000000::bigint) as since,
    (pick(product * 32 + n, 9, 20000) * 0.01 + 0.5)::decimal(18, 2) as price
  from range(scaled(10000)) p(product), range(30) d(n)
) to 'prices.parquet' (compression zstd);
