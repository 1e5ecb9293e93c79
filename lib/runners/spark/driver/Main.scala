// The package lets this code use the parts of Spark that its own adaptive execution is built on.
package org.apache.spark.millrace

import java.io.{BufferedReader, InputStreamReader}
import java.nio.charset.StandardCharsets.UTF_8
import java.util.concurrent.LinkedBlockingQueue
import scala.collection.concurrent.TrieMap

import com.fasterxml.jackson.core.StreamReadConstraints
import com.fasterxml.jackson.core.json.JsonWriteFeature
import com.fasterxml.jackson.databind.{JsonNode, ObjectMapper}
import org.apache.spark.{SparkConf, SparkContext, SparkException}
import org.apache.spark.util.ThreadUtils

/**
 * The Spark application. It does what the Node process that started it asks, and ends when that closes its stdin.
 *
 *     Node driver <- lines of JSON -> Main, Job <- Spark -> StageRdd, WorkerPool <- frames -> Node workers
 */
object Main {
  private val jobs = TrieMap[Int, Job]()
  private val threads = ThreadUtils.newDaemonCachedThreadPool("millrace-requests")
  @volatile private var hasStarted = false
  @volatile private var isLeaving = false

  def main(args: Array[String]): Unit = {
    val requests = listen()
    val spark = new SparkContext(withDefaults(new SparkConf()))
    hasStarted = true
    val relay = new Relay(spark, jobs)
    exitWhenStopped(spark)
    for (line <- requests) {
      val request = Host.parse(line)
      val id = request.path("id").asInt
      def job = jobs(request.get("job").asInt)
      request.get("op").asText match {
        case "open" =>
          val opened = new Job(spark, request)
          jobs(opened.id) = opened
          reply(id) { opened.ship(); Slots.of(spark) }
        case "run"     => reply(id) { job.run(request.get("stage")); 0 }
        case "collect" => reply(id) { job.collect(request.get("blocks"), request.get("file").asText); 0 }
        case "cancel" =>
          // On this thread, so that a close that follows knows of it.
          jobs.get(request.get("job").asInt).foreach(_.isCancelled = true)
          reply(id) { job.cancel(); 0 }
        case "close"   => reply(id) { job.close(); jobs -= job.id; 0 }
        case "answer"  => relay.answer(request.get("message").asLong, request.get("text").asText)
      }
    }
    isLeaving = true
    spark.stop()
    System.exit(0)
  }

  /** From the very start, since an application may wait in its cluster's queue for hours after its host has died. */
  private def listen(): Iterator[String] = {
    val lines = new LinkedBlockingQueue[Option[String]]()
    threads.execute { () =>
      val input = new BufferedReader(new InputStreamReader(System.in, UTF_8))
      try Iterator.continually(input.readLine()).takeWhile(_ != null).foreach(line => lines.put(Some(line)))
      finally if (hasStarted) lines.put(None) else System.exit(1)
    }
    Iterator.continually(lines.take()).takeWhile(_.nonEmpty).flatten
  }

  /** As when the cluster kills the application. The pause lets its jobs report that first. */
  private def exitWhenStopped(spark: SparkContext): Unit = threads.execute { () =>
    while (!spark.isStopped) Thread.sleep(200)
    Thread.sleep(1000)
    if (!isLeaving) System.exit(1)
  }

  private def withDefaults(conf: SparkConf): SparkConf = {
    // Node workers live outside the heap, and YARN and Kubernetes end a container that outgrows its overhead.
    val overhead = 384 + 512 * conf.getInt("spark.executor.cores", 1)
    if (!conf.contains("spark.executor.memoryOverheadFactor"))
      conf.setIfMissing("spark.executor.memoryOverhead", s"${overhead}m")
    conf.setIfMissing("spark.ui.showConsoleProgress", "false")
  }

  private def reply(id: Int)(work: => Int): Unit = threads.execute { () =>
    try Host.send("reply", "id" -> id, "value" -> work)
    catch { case error: Throwable => Host.send("reply", "id" -> id, "error" -> describe(error)) }
  }

  private def describe(error: Throwable): String = (error, error.getCause) match {
    case (_, lost: WorkerLost)  => s"${error.getMessage.split(", most recent failure")(0)}.\n${lost.getMessage}"
    case (_: SparkException, _) => error.getMessage.split("\n\\s*(at |Driver stacktrace)")(0)
    case _                      => error.toString
  }
}

/** The Node process that started this one. */
object Host {
  private val json = new ObjectMapper()
  // A job's options come as one string, of any length.
  json.getFactory.setStreamReadConstraints(StreamReadConstraints.builder.maxStringLength(Int.MaxValue).build)
  // Newer versions of Node also end a line at U+2028 and U+2029.
  json.getFactory.enable(JsonWriteFeature.ESCAPE_NON_ASCII.mappedFeature)

  def parse(line: String): JsonNode = json.readTree(line)

  /** The mark tells these lines from what a log may print to the same stream. */
  def send(event: String, fields: (String, Any)*): Unit = {
    val node = json.createObjectNode().put("event", event)
    for ((name, value) <- fields) node.putPOJO(name, value)
    val line = s"\nmillrace:${json.writeValueAsString(node)}\n".getBytes(UTF_8)
    System.out.write(line, 0, line.length)
    System.out.flush()
  }
}
