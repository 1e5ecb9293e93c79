-- The output must keep the order of the input.
set preserve_insertion_order = true;
copy (
  select id, upper(product) as product, author, if(stars >= 4, 'liked', 'disliked') as verdict, body
  from read_csv('reviews.csv', quote = '"', escape = '"', header = true, auto_detect = false,
    columns = {id: 'int', product: 'varchar', author: 'varchar', stars: 'int', body: 'varchar'})
) to $output (format csv);
