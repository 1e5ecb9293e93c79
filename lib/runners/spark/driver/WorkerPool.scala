package org.apache.spark.millrace

import java.io.{File, IOException}
import java.nio.charset.StandardCharsets.UTF_8
import scala.collection.mutable

import org.apache.spark.{SparkEnv, SparkFiles}
import org.apache.spark.rpc.{RpcCallContext, RpcEndpoint, RpcEnv}
import org.apache.spark.util.Utils

/** The Node workers that one executor keeps for one job, until the driver asks it to close. */
final class WorkerPool(program: Program, folder: File) extends RpcEndpoint {
  override val rpcEnv: RpcEnv = SparkEnv.get.rpcEnv
  private var started = List[NodeWorker]()
  private var idle = List[NodeWorker]()
  private var isClosed = false

  def take(): NodeWorker = synchronized {
    if (isClosed) throw new WorkerLost("The job is over.")
    started = started.filterNot(_.hasEnded)
    idle = idle.filter(_.isUsable)
    val worker = idle.headOption.getOrElse(start())
    idle = idle.drop(1)
    worker
  }

  def giveBack(worker: NodeWorker): Unit = synchronized { idle ::= worker }

  override def receiveAndReply(context: RpcCallContext): PartialFunction[Any, Unit] = { case hurry: Boolean =>
    val workers = synchronized {
      isClosed = true
      // One that is still busy runs an attempt that another has overtaken.
      for (worker <- started) worker.stop(hurry || !idle.contains(worker))
      started
    }
    NodeWorker.inBackground {
      workers.foreach(_.awaitEnd())
      // The relay takes messages in order, so it has now passed on the workers' last.
      Relay.ref.askSync[Boolean]("flush")
      context.reply(true)
      WorkerPool.remove(program.job)
      stop()
    }
  }

  private def start(): NodeWorker = {
    val command = Seq(WorkerPool.node, new File(folder, "worker.cjs").getPath)
    val hear = (text: String) => Relay.ref.ask[String](("message", program.job, text), Relay.NoTimeout)
    val worker = new NodeWorker(command, WorkerPool.newFolder(), hear)
    started ::= worker
    worker.send(Frames.Open, program.order)
    worker
  }
}

object WorkerPool {
  private val pools = mutable.Map[Int, WorkerPool]()
  private val unpacked = mutable.Map[String, File]()

  def of(program: Program): WorkerPool = synchronized {
    pools.getOrElseUpdate(program.job, {
      val env = SparkEnv.get
      val pool = new WorkerPool(program, unpacked.getOrElseUpdate(program.archive, unpack(program)))
      val ref = env.rpcEnv.setupEndpoint(s"millrace-${java.util.UUID.randomUUID}", pool)
      if (!Relay.ref.askSync[Boolean](("join", program.job, env.executorId, ref))) {
        pool.stop()
        throw new WorkerLost("The job is over.")
      }
      pool
    })
  }

  private def remove(job: Int): Unit = synchronized(pools -= job)

  private def node: String = SparkEnv.get.conf.get("spark.millrace.node", "node")

  private def newFolder(): File = Utils.createTempDir(Utils.getLocalDir(SparkEnv.get.conf), "millrace")

  private def unpack(program: Program): File = {
    val folder = newFolder()
    val host = Utils.localHostName()
    val command = Seq(node, SparkFiles.get(program.launcher), SparkFiles.get(program.archive), folder.getPath)
    val process =
      try new ProcessBuilder(command: _*).redirectErrorStream(true).start()
      catch {
        case _: IOException => throw new WorkerLost(
          s"""The executor on $host cannot run "$node".\n""" +
            "Install Node 20 or later on every machine (https://nodejs.org, or: " +
            "conda install -c conda-forge nodejs), and put it on the executors' PATH or name it with " +
            "--conf spark.millrace.node=/path/to/node.")
      }
    val said = new String(process.getInputStream.readAllBytes(), UTF_8).trim
    if (process.waitFor() != 0) throw new WorkerLost(s"The executor on $host cannot unpack the pipeline.\n$said")
    folder
  }
}
