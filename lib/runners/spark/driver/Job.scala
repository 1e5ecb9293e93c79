package org.apache.spark.millrace

import java.nio.file.{Files, Path, Paths, StandardCopyOption}
import java.nio.file.StandardOpenOption.{APPEND, CREATE}
import scala.collection.concurrent.TrieMap
import scala.collection.mutable
import scala.concurrent.{Await, Future}
import scala.concurrent.duration._
import scala.util.Try

import com.fasterxml.jackson.databind.JsonNode
import org.apache.spark.{HashPartitioner, ShuffleDependency, SparkContext}
import org.apache.spark.rpc.RpcEndpointRef
import org.apache.spark.util.Utils

/**
 * One Millrace job, in the driver. Each of its stages is one Spark stage with one shuffle, whose partitions are the
 * stage's lanes. Stages are submitted one by one, since Node lays out the next from the sizes of the last.
 */
final class Job(spark: SparkContext, request: JsonNode) {
  val id: Int = request.get("job").asInt
  private val name = request.get("name").asText
  private val files = Seq("launcher", "archive").map(field => Paths.get(request.get(field).asText))
  private val program = Program(
    job = id,
    launcher = files(0).getFileName.toString,
    archive = files(1).getFileName.toString,
    order = request.get("order").asText,
    timeoutMs = request.path("taskTimeoutMs").asLong(0))

  private val shuffles = TrieMap[Int, Shuffle]()
  private val broadcasts = mutable.Map[String, SharedFile]()
  private val collecting = TrieMap[String, Unit]()
  private val pools = TrieMap[String, RpcEndpointRef]()
  @volatile var isCancelled = false
  /** The pools' answers to a request to close, with and without hurry. Each is made once. */
  private val asked = mutable.Map[Boolean, List[(String, Future[Boolean])]]()

  def ship(): Unit = files.foreach(Job.addOnce(spark, _))

  def run(stage: JsonNode): Unit = {
    val (stageId, title, lanes) = (stage.get("id").asInt, stage.get("name").asText, stage.get("lanes").asInt)
    val tasks = items(stage.get("tasks")).zipWithIndex.map { case (task, index) =>
      val shared = items(task.get("broadcasts")).map(file => broadcast(file.asText))
      StageTask(index, task.get("order").asText, items(task.get("inputs")).map(blocksOf), shared)
    }
    val results = new Results(id, stageId)
    spark.register(results)
    labelled(title) {
      val rdd = new StageRdd(spark, program, stage.get("order").asText, tasks, read(tasks.flatMap(_.inputs)), results)
      rdd.setName(title)
      if (lanes == 0) rdd.foreach(_ => ())
      else {
        val shuffle = new Shuffle(rdd, new HashPartitioner(lanes), new BlockSerializer)
        shuffles(stageId) = shuffle
        Await.result(spark.submitMapStage(shuffle), Duration.Inf)
      }
    }
  }

  /** The blocks come in pieces, so that no size is too large for the driver's heap. The last piece is the result. */
  def collect(request: JsonNode, file: String): Unit = labelled("collect to the driver") {
    val blocks = blocksOf(request)
    collecting(file) = ()
    val (attempt, last) = new CollectRdd(spark, id, file, blocks, read(Seq(blocks))).collect().head
    append(file, attempt, last)
    collecting -= file
    Files.move(Paths.get(s"$file.$attempt"), Paths.get(file), StandardCopyOption.REPLACE_EXISTING)
  }

  def append(file: String, attempt: Long, piece: Array[Byte]): Unit =
    if (collecting.contains(file)) Files.write(Paths.get(s"$file.$attempt"), piece, CREATE, APPEND)

  /** False once the job is over, when a late task must not start a worker. */
  def join(executor: String, pool: RpcEndpointRef): Boolean = synchronized {
    if (asked.isEmpty) pools(executor) = pool
    asked.isEmpty
  }

  def forget(executor: String): Unit = pools -= executor

  def cancel(): Unit = {
    Try(spark.cancelJobGroup(Job.group(id)))
    closePools(hurry = true)
  }

  def close(): Unit = {
    // Again, for a stage that was submitted just as the job was cancelled.
    if (isCancelled) cancel() else closePools(hurry = false)
    if (spark.isStopped) return
    Try(spark.listenerBus.waitUntilEmpty())
    for (cleaner <- spark.cleaner; shuffle <- shuffles.values) cleaner.doCleanupShuffle(shuffle.shuffleId, false)
    broadcasts.synchronized(broadcasts.values.flatMap(_.pieces).foreach(_.unpersist()))
  }

  private def closePools(hurry: Boolean): Unit = {
    def askAll = pools.toList.map { case (executor, pool) => executor -> pool.ask[Boolean](hurry, Relay.NoTimeout) }
    val closings = synchronized(asked.getOrElseUpdate(hurry, askAll))
    // An executor that is lost never answers.
    for ((executor, closing) <- closings)
      while (!closing.isCompleted && pools.contains(executor) && !spark.isStopped) Try(Await.ready(closing, 100.millis))
  }

  private def broadcast(file: String): SharedFile = broadcasts.synchronized {
    broadcasts.getOrElseUpdate(file, Utils.tryWithResource(Files.newInputStream(Paths.get(file))) { in =>
      val pieces = Iterator.continually(in.readNBytes(Job.BroadcastPieceBytes)).takeWhile(_.nonEmpty)
      SharedFile(broadcasts.size, pieces.map(spark.broadcast(_)).toList)
    })
  }

  /** What Spark's UI shows for the job and its stage. */
  private def labelled[T](title: String)(work: => T): T = {
    if (isCancelled) throw new IllegalStateException("The job was cancelled.")
    spark.setJobGroup(Job.group(id), s"$name: $title", interruptOnCancel = false)
    spark.setCallSite(title)
    work
  }

  private def read(inputs: Seq[Blocks]): Map[Int, Shuffle] =
    inputs.map(_.stage).distinct.map(id => id -> shuffles(id)).toMap

  private def blocksOf(node: JsonNode): Blocks = {
    def range(field: String) = node.get(field).get(0).asInt until node.get(field).get(1).asInt
    Blocks(node.get("stage").asInt, range("tasks"), range("lanes"))
  }

  private def items(array: JsonNode): List[JsonNode] = List.tabulate(array.size)(array.get(_))

  private type Shuffle = ShuffleDependency[Int, Array[Byte], Array[Byte]]
}

object Job {
  private val BroadcastPieceBytes = 16 << 20
  private lazy val kept = Utils.createTempDir().toPath

  def group(id: Int): String = s"millrace-$id"

  /** Spark serves a file for as long as the application lives, so it gets a copy that outlasts the job's folder. */
  private def addOnce(spark: SparkContext, file: Path): Unit = synchronized {
    val copy = kept.resolve(file.getFileName)
    if (Files.notExists(copy)) spark.addFile(Files.copy(file, copy).toUri.toString)
  }
}
