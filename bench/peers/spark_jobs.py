"""usage: spark_jobs.py movies|words DATA_FOLDER OUTPUT_FOLDER CORES MASTER"""

import sys

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

TITLE = (
    "tconst string, titleType string, primaryTitle string, originalTitle string, isAdult int, "
    "startYear int, endYear int, runtimeMinutes int, genres string"
)
RATING = "tconst string, averageRating double, numVotes int"


def words(spark: SparkSession, data: str, output: str) -> None:
    matches = F.regexp_extract_all("value", F.lit("[A-Za-z']+"), 0)
    counts = spark.read.text(f"{data}/corpus.txt").select(F.explode(matches).alias("word")).groupBy("word").count()
    counts.select(F.concat_ws(": ", "word", "count")).write.text(output)


def movies(spark: SparkSession, data: str, output: str) -> None:
    def read(name: str, schema: str) -> DataFrame:
        return spark.read.csv(f"{data}/{name}", schema, sep="\t", quote="", nullValue="\\N", header=True)

    titles = read("title.basics.tsv", TITLE).where("titleType = 'movie' and isAdult = 0 and startYear >= 1970")
    ratings = read("title.ratings.tsv", RATING).where("averageRating >= 5")
    titles.join(ratings, "tconst").write.json(output, ignoreNullFields=False)


def main(job: str, data: str, output: str, cores: str, master: str) -> None:
    spark = (
        SparkSession.builder.master(master)
        .config("spark.ui.enabled", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.sql.shuffle.partitions", cores)
        .getOrCreate()
    )
    {"movies": movies, "words": words}[job](spark, data, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
