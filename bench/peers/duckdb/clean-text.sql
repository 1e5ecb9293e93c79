copy (
  select id, replace(lower(product), ' ', '-') as slug,
    trim(split_part(author, ',', 2)) as forename, trim(split_part(author, ',', 1)) as surname,
    trim(regexp_replace(regexp_replace(body, '[",.]', '', 'g'), '\s+', ' ', 'g')) as text
  from read_csv('reviews.csv', quote = '"', escape = '"', header = true, auto_detect = false,
    columns = {id: 'int', product: 'varchar', author: 'varchar', stars: 'int', body: 'varchar'})
) to $output (format json);
