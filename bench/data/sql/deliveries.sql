-- A year of deliveries, in no order of day.
copy (
  select i as id, date '2023-01-01' + pick(i, 1, 365) as day, pick(i, 2, 100000) as customer, country(i, 3) as country,
    (pick(i, 4, 100000) / 100)::double as weight, left(md5(i::varchar), 10 + pick(i, 5, 22)) as note
  from range(scaled(1000000)) t(i)
) to 'deliveries.parquet';
