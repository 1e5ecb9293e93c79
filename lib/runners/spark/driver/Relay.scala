package org.apache.spark.millrace

import java.util.concurrent.atomic.AtomicLong
import scala.collection.concurrent.TrieMap
import scala.concurrent.duration._

import org.apache.spark.{SparkContext, SparkEnv, Success, TaskKilled}
import org.apache.spark.rpc.{RpcCallContext, RpcEndpointRef, RpcEnv, RpcTimeout, ThreadSafeRpcEndpoint}
import org.apache.spark.scheduler._
import org.apache.spark.util.{AccumulatorV2, RpcUtils}

/** Brings what executors say to the Node driver. Messages are tuples, as Spark's RPC cannot load our classes. */
final class Relay(spark: SparkContext, jobs: TrieMap[Int, Job]) extends SparkListener with ThreadSafeRpcEndpoint {
  override val rpcEnv: RpcEnv = spark.env.rpcEnv
  private val messages = new AtomicLong()
  private val unanswered = TrieMap[Long, RpcCallContext]()
  private val jobOfStage = TrieMap[Int, Int]()

  rpcEnv.setupEndpoint(Relay.Name, this)
  spark.addSparkListener(this)

  override def receiveAndReply(context: RpcCallContext): PartialFunction[Any, Unit] = {
    case ("join", job: Int, executor: String, pool: RpcEndpointRef) =>
      context.reply(jobs.get(job).exists(_.join(executor, pool)))
    case ("message", job: Int, text: String) =>
      val message = messages.incrementAndGet()
      unanswered(message) = context
      Host.send("message", "job" -> job, "message" -> message, "text" -> text)
    case ("piece", job: Int, file: String, attempt: Long, piece: Array[Byte]) =>
      jobs.get(job).foreach(_.append(file, attempt, piece))
      context.reply(true)
    case "flush" => context.reply(true)
  }

  def answer(message: Long, text: String): Unit = unanswered.remove(message).foreach(_.reply(text))

  override def onStageSubmitted(event: SparkListenerStageSubmitted): Unit = {
    val group = Option(event.properties).map(_.getProperty(SparkContext.SPARK_JOB_GROUP_ID))
    jobOfStage --= jobOfStage.collect { case (stage, job) if !jobs.contains(job) => stage }
    for (job <- jobs.keys if group.contains(Job.group(job))) jobOfStage(event.stageInfo.stageId) = job
  }

  override def onTaskEnd(event: SparkListenerTaskEnd): Unit =
    for (job <- jobOfStage.get(event.stageId) if event.reason != Success) {
      val retried = !event.reason.isInstanceOf[TaskKilled]
      Host.send("lost", "job" -> job, "attempt" -> event.taskInfo.taskId.toString, "retried" -> retried)
    }

  override def onExecutorRemoved(event: SparkListenerExecutorRemoved): Unit =
    jobs.values.foreach(_.forget(event.executorId))
}

object Relay {
  private val Name = "millrace"
  val NoTimeout = new RpcTimeout(365.days, "none")

  /** For executors. */
  lazy val ref: RpcEndpointRef = RpcUtils.makeDriverRef(Name, SparkEnv.get.conf, SparkEnv.get.rpcEnv)
}

/** Carries a task's result. Spark merges it in the driver only if the attempt succeeded, and before the stage ends. */
final class Results(job: Int, stage: Int) extends AccumulatorV2[(Int, String), Option[(Int, String)]] {
  @volatile private var held: Option[(Int, String)] = None

  override def add(result: (Int, String)): Unit = held = Some(result)
  override def merge(other: AccumulatorV2[(Int, String), Option[(Int, String)]]): Unit =
    for ((task, result) <- other.value)
      Host.send("done", "job" -> job, "stage" -> stage, "task" -> task, "result" -> result)

  override def value: Option[(Int, String)] = held
  override def isZero: Boolean = held.isEmpty
  override def reset(): Unit = held = None
  override def copy(): Results = {
    val copy = new Results(job, stage)
    held.foreach(copy.add)
    copy
  }
}
