copy (
  select id, sha256(repeat(id || ',', 100000)) as digest
  from read_csv('reviews.csv', quote = '"', escape = '"', header = true, auto_detect = false,
    columns = {id: 'int', product: 'varchar', author: 'varchar', stars: 'int', body: 'varchar'})
  where id <= $last
) to $output (format csv);
