package org.apache.spark.millrace

import org.apache.spark.SparkContext

/** About how many tasks the application can run at once. It only decides how finely small inputs are cut. */
object Slots {
  private val PatienceMs = 30000
  private val SettleMs = 300

  def of(spark: SparkContext): Int = {
    val conf = spark.getConf
    def setting(name: String) = conf.getOption(s"spark.$name").map(_.toLong)
    val executors = setting("executor.instances").orElse(setting("dynamicAllocation.maxExecutors"))
    val asked = setting("cores.max").orElse(executors.map(_ * setting("executor.cores").getOrElse(1L)))
    val cores: Long =
      if (spark.isLocal || conf.contains("spark.default.parallelism")) spark.defaultParallelism
      else asked.filter(_ < 100000).getOrElse(registered(spark))
    math.max(1, cores / setting("task.cpus").getOrElse(1L)).toInt
  }

  /** Waits for the first executor, and then for as long as more keep coming. */
  private def registered(spark: SparkContext): Long = {
    val deadline = System.currentTimeMillis + PatienceMs
    val isOnDemand = spark.getConf.getBoolean("spark.dynamicAllocation.enabled", false)
    def count = spark.getExecutorIds().size
    while (count == 0 && !isOnDemand && !spark.isStopped && System.currentTimeMillis < deadline) Thread.sleep(20)
    while (count != seen) {
      seen = count
      Thread.sleep(SettleMs)
    }
    spark.defaultParallelism
  }

  /** Kept from job to job, so that only the first waits. */
  @volatile private var seen = 0
}
