package org.apache.spark.millrace

import java.io.{ByteArrayOutputStream, DataOutputStream}

import org.apache.spark.{Partition, ShuffleDependency, SparkContext, SparkEnv, TaskContext}
import org.apache.spark.broadcast.Broadcast
import org.apache.spark.rdd.RDD
import org.apache.spark.shuffle.ShuffleHandle

/** What an executor needs to start workers for a job. */
final case class Program(job: Int, launcher: String, archive: String, order: String, timeoutMs: Long)

final case class Blocks(stage: Int, tasks: Range, lanes: Range)

/** A file of frames. An executor fetches it only once a task names it. */
final case class SharedFile(id: Int, pieces: List[Broadcast[Array[Byte]]])

final case class StageTask(index: Int, order: String, inputs: List[Blocks], shared: List[SharedFile]) extends Partition

/** Reads ranges of earlier stages' shuffles. Depending on them is what lets Spark make lost blocks again. */
abstract class BlockReadingRdd[T: scala.reflect.ClassTag](
    spark: SparkContext,
    shuffles: Map[Int, ShuffleDependency[Int, Array[Byte], Array[Byte]]])
    extends RDD[T](spark, shuffles.values.toList) {
  private val handles: Map[Int, ShuffleHandle] =
    shuffles.map { case (stage, shuffle) => stage -> shuffle.shuffleHandle }

  protected def read(blocks: Blocks, context: TaskContext): Iterator[Product2[Int, Array[Byte]]] = {
    val Blocks(stage, tasks, lanes) = blocks
    val metrics = context.taskMetrics().createTempShuffleReadMetrics()
    SparkEnv.get.shuffleManager
      .getReader[Int, Array[Byte]](handles(stage), tasks.start, tasks.end, lanes.start, lanes.end, context, metrics)
      .read()
  }
}

/** One stage. A task feeds its input blocks to a Node worker, and gives that worker's blocks, keyed by lane. */
final class StageRdd(
    spark: SparkContext,
    program: Program,
    order: String,
    @transient private val tasks: List[StageTask],
    shuffles: Map[Int, ShuffleDependency[Int, Array[Byte], Array[Byte]]],
    results: Results)
    extends BlockReadingRdd[(Int, Array[Byte])](spark, shuffles) {

  override protected def getPartitions: Array[Partition] = tasks.toArray

  override def compute(partition: Partition, context: TaskContext): Iterator[(Int, Array[Byte])] = {
    val task = partition.asInstanceOf[StageTask]
    val pool = WorkerPool.of(program)
    val worker = pool.take()
    var isDone = false
    val timeout =
      worker.killAfter(program.timeoutMs, s"was still at it after the task timeout of ${program.timeoutMs} ms.")
    context.addTaskCompletionListener[Unit] { _ =>
      timeout.foreach(_.cancel(false))
      if (isDone) pool.giveBack(worker) else worker.stop(hurry = true)
    }

    for (file <- task.shared if worker.files.add(file.id); piece <- file.pieces) worker.write(_.write(piece.value))
    for (blocks <- task.inputs; block <- read(blocks, context)) worker.write(Frames.writeBlock(_, block._1, block._2))
    worker.send(Frames.Run, s"${context.taskAttemptId()}\n$order\n${task.order}")

    Iterator.continually(worker.next(() => context.killTaskIfInterrupted())).takeWhile {
      case Frames.Done(result) =>
        results.add(task.index -> result)
        isDone = true
        false
      case _ => true
    }.collect { case Frames.Block(lane, bytes) => lane -> bytes }
  }
}

/** One task that sends blocks to the driver, and gives its attempt's number with the last of them. */
final class CollectRdd(
    spark: SparkContext,
    job: Int,
    file: String,
    blocks: Blocks,
    shuffles: Map[Int, ShuffleDependency[Int, Array[Byte], Array[Byte]]])
    extends BlockReadingRdd[(Long, Array[Byte])](spark, shuffles) {

  override protected def getPartitions: Array[Partition] = Array(StageTask(0, "", Nil, Nil))

  override def compute(partition: Partition, context: TaskContext): Iterator[(Long, Array[Byte])] = {
    val piece = new ByteArrayOutputStream()
    val frames = new DataOutputStream(piece)
    for (block <- read(blocks, context)) {
      Frames.writeBlock(frames, block._1, block._2)
      if (piece.size >= (512 << 10)) {
        Relay.ref.askSync[Boolean](("piece", job, file, context.taskAttemptId(), piece.toByteArray))
        piece.reset()
      }
    }
    Iterator(context.taskAttemptId() -> piece.toByteArray)
  }
}
