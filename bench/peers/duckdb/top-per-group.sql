copy (
  select *, row_number() over (partition by genre, startYear order by runtimeMinutes desc, tconst desc) as place
  from (
    select unnest(string_split(genres, ',')) as genre, startYear, tconst, primaryTitle, runtimeMinutes
    from read_csv('title.basics.tsv', delim = '\t', quote = '', escape = '', nullstr = '\N', header = true,
      auto_detect = false, columns = {
        tconst: 'varchar', titleType: 'varchar', primaryTitle: 'varchar', originalTitle: 'varchar', isAdult: 'boolean',
        startYear: 'int', endYear: 'int', runtimeMinutes: 'int', genres: 'varchar'})
    where startYear is not null and runtimeMinutes is not null)
  qualify place <= 5
) to $output (format json);
