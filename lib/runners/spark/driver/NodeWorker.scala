package org.apache.spark.millrace

import java.io._
import java.nio.charset.StandardCharsets.UTF_8
import java.util.concurrent.{ArrayBlockingQueue, ScheduledFuture, TimeUnit}
import scala.collection.mutable
import scala.concurrent.{ExecutionContext, Future}
import scala.util.Try

import org.apache.spark.util.{ThreadUtils, Utils}

/** Fails an attempt, which Spark then tries again. The message is fit to show. */
final class WorkerLost(message: String) extends Exception(message)

/** One Node process, which runs one task at a time. */
final class NodeWorker(command: Seq[String], scratch: File, hear: String => Future[String]) {
  import NodeWorker._

  /** The broadcast files that it has been sent. */
  val files: mutable.Set[Int] = mutable.Set()

  private val process =
    new ProcessBuilder(Seq("/bin/sh", "-c", MovePipes, "sh") ++ command :+ scratch.getPath: _*).start()
  private val guard = new ProcessBuilder("/bin/sh", "-c", KillIfOrphaned, process.pid.toString).start()
  private val out = new DataOutputStream(new BufferedOutputStream(process.getOutputStream, PipeBytes))
  private val output = new ArrayBlockingQueue[Frames.Frame](8)
  @volatile private var isStopping = false
  @volatile private var cause: Option[String] = None
  @volatile private var lastWords = Vector[String]()

  private val overhearing = inBackground {
    val lines = new BufferedReader(new InputStreamReader(process.getErrorStream, UTF_8))
    for (line <- Iterator.continually(Try(lines.readLine()).getOrElse(null)).takeWhile(_ != null)) {
      System.err.println(line)
      if (line.contains("FATAL ERROR") && line.contains("out of memory")) cause = Some(OutOfMemory)
      lastWords = (lastWords :+ line).takeRight(10)
    }
  }

  // On a thread of its own, since a worker also speaks while it is being fed and while it is idle.
  private val listening = inBackground {
    val in = new DataInputStream(new BufferedInputStream(process.getInputStream, PipeBytes))
    Try(while (true) Frames.read(in) match {
      case Frames.Message(text) => hear(text).foreach(answer => Try(send(Frames.Answer, answer)))(threads)
      case frame                => while (!isStopping && !output.offer(frame, PollMs, TimeUnit.MILLISECONDS)) {}
    })
    if (!process.waitFor(GraceMs, TimeUnit.MILLISECONDS)) kill("stopped answering.")
    process.waitFor()
    Try(Utils.tryWithResource(guard.getOutputStream)(_.write('\n')))
    Try(Utils.deleteRecursively(scratch))
  }

  def isUsable: Boolean = process.isAlive && !isStopping
  def hasEnded: Boolean = !listening.isAlive
  def awaitEnd(): Unit = listening.join()

  def write(frames: DataOutputStream => Unit): Unit = out.synchronized {
    try frames(out)
    catch { case _: IOException if process.waitFor(GraceMs, TimeUnit.MILLISECONDS) => throw lost() }
  }

  def send(kind: Int, text: String): Unit = write { out =>
    Frames.writeText(out, kind, text)
    out.flush()
  }

  /** The running task's next block, or its result. `check` may throw to end the wait. */
  @scala.annotation.tailrec
  def next(check: () => Unit): Frames.Frame = {
    check()
    val wasOver = hasEnded
    val frame = output.poll(PollMs, TimeUnit.MILLISECONDS)
    if (frame != null) frame else if (wasOver) throw lost() else next(check)
  }

  def killAfter(limitMs: Long, why: String): Option[ScheduledFuture[_]] =
    if (limitMs > 0) Some(timer.schedule((() => kill(why)): Runnable, limitMs, TimeUnit.MILLISECONDS)) else None

  /** The end of its input makes a worker cancel its task, tear down and exit. */
  def stop(hurry: Boolean): Unit = {
    isStopping = true
    if (hurry) killAfter(GraceMs, "did not stop in time.")
    inBackground(out.synchronized(Try(out.close())))
  }

  private def kill(why: String): Unit = {
    cause = cause.orElse(Some(why))
    // Unlike the process's own method, this does not wait to close a pipe that a task is stuck writing to.
    process.toHandle.destroyForcibly()
  }

  private def lost(): WorkerLost = {
    overhearing.join(PollMs * 4)
    val code = process.waitFor()
    val how = cause.getOrElse(
      if (code == 137) "was killed by SIGKILL, which is also how the system answers a lack of memory."
      else (s"exited with code $code." +: lastWords).mkString("\n"))
    new WorkerLost(s"The last time, its worker on ${Utils.localHostName()} $how")
  }
}

object NodeWorker {
  private val PipeBytes = 64 << 10
  private val PollMs = 50L
  private val GraceMs = 3000L
  /** Frames go over descriptors 3 and 4, so that nothing the user's code prints can get among them. */
  private val MovePipes = """exec "$@" 3<&0 4>&1 </dev/null >&2"""
  /** A worker that is stuck in a loop would not notice that its executor has been killed. */
  private val KillIfOrphaned = """trap "" INT TERM HUP; read -r _ || kill -9 "$0""""
  private val OutOfMemory = "ran out of memory.\nLook for a step that keeps what it sees, or raise " +
    "--max-old-space-size in spark.executorEnv.NODE_OPTIONS."

  private val timer = ThreadUtils.newDaemonSingleThreadScheduledExecutor("millrace-timer")
  private val threads = ExecutionContext.fromExecutor(ThreadUtils.newDaemonCachedThreadPool("millrace-answers"))

  def inBackground(work: => Unit): Thread = {
    val thread = new Thread(() => work, "millrace-worker")
    thread.setDaemon(true)
    thread.start()
    thread
  }
}
