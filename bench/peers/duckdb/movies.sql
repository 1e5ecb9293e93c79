copy (
  select *
  from read_csv('title.basics.tsv', delim = '\t', quote = '', escape = '', nullstr = '\N', header = true,
    auto_detect = false, columns = {
      tconst: 'varchar', titleType: 'varchar', primaryTitle: 'varchar', originalTitle: 'varchar', isAdult: 'boolean',
      startYear: 'int', endYear: 'int', runtimeMinutes: 'int', genres: 'varchar'}) titles
  join read_csv('title.ratings.tsv', delim = '\t', quote = '', escape = '', header = true, auto_detect = false,
    columns = {tconst: 'varchar', averageRating: 'double', numVotes: 'int'}) ratings using (tconst)
  where titleType = 'movie' and not isAdult and startYear >= 1970 and averageRating >= 5
) to $output (format json);
