copy (
  select word || ': ' || count(*) as line
  from (
    select unnest(regexp_extract_all(line, '[A-Za-z'']+')) as word
    from read_csv('corpus.txt', delim = '\t', quote = '', escape = '', header = false, auto_detect = false,
      columns = {line: 'varchar'}))
  group by word
) to $output (format csv, header false, quote '');
