package org.apache.spark.millrace

import java.io.{DataInputStream, DataOutputStream, InputStream, OutputStream}
import java.nio.ByteBuffer
import java.nio.charset.StandardCharsets.UTF_8
import scala.reflect.ClassTag

import org.apache.spark.serializer.{DeserializationStream, SerializationStream, Serializer, SerializerInstance}

/** The task protocol, as lib/runners/cluster/frames.ts defines it. */
object Frames {
  val Open = 1
  val Run = 3
  val Answer = 4
  private val BlockKind = 2

  sealed trait Frame
  final case class Block(lane: Int, bytes: Array[Byte]) extends Frame
  final case class Message(text: String) extends Frame
  final case class Done(result: String) extends Frame

  def writeText(out: DataOutputStream, kind: Int, text: String): Unit = {
    val bytes = text.getBytes(UTF_8)
    out.writeByte(kind)
    out.writeInt(bytes.length)
    out.write(bytes)
  }

  def writeBlock(out: DataOutputStream, lane: Int, bytes: Array[Byte]): Unit = {
    out.writeByte(BlockKind)
    out.writeInt(4 + bytes.length)
    out.writeInt(lane)
    out.write(bytes)
  }

  def read(in: DataInputStream): Frame = (in.readByte().toInt, in.readInt()) match {
    case (BlockKind, length) => Block(in.readInt(), readBytes(in, length - 4))
    case (5, length)         => Message(new String(readBytes(in, length), UTF_8))
    case (6, length)         => Done(new String(readBytes(in, length), UTF_8))
    case (kind, _)           => throw new java.io.IOException(s"A worker sent a frame of kind $kind.")
  }

  def readBytes(in: DataInputStream, length: Int): Array[Byte] = {
    val bytes = new Array[Byte](length)
    in.readFully(bytes)
    bytes
  }
}

/** Puts a lane and a block in Spark's shuffle as they are. */
final class BlockSerializer extends Serializer with Serializable {
  override def supportsRelocationOfSerializedObjects: Boolean = true

  override def newInstance(): SerializerInstance = new SerializerInstance {
    override def serializeStream(stream: OutputStream): SerializationStream = new SerializationStream {
      private val out = new DataOutputStream(stream)
      override def writeKey[T: ClassTag](lane: T): SerializationStream = { out.writeInt(lane.asInstanceOf[Int]); this }
      override def writeValue[T: ClassTag](block: T): SerializationStream = {
        val bytes = block.asInstanceOf[Array[Byte]]
        out.writeInt(bytes.length)
        out.write(bytes)
        this
      }
      override def writeObject[T: ClassTag](value: T): SerializationStream = onlyPairs
      override def flush(): Unit = out.flush()
      override def close(): Unit = out.close()
    }

    override def deserializeStream(stream: InputStream): DeserializationStream = new DeserializationStream {
      private val in = new DataInputStream(stream)
      override def readKey[T: ClassTag](): T = in.readInt().asInstanceOf[T]
      // Spark takes an end of file for the end of the stream, which inside a block it is not.
      override def readValue[T: ClassTag](): T =
        try Frames.readBytes(in, in.readInt()).asInstanceOf[T]
        catch { case end: java.io.EOFException => throw new java.io.IOException("A block is cut short.", end) }
      override def readObject[T: ClassTag](): T = onlyPairs
      override def close(): Unit = in.close()
    }

    override def serialize[T: ClassTag](value: T): ByteBuffer = onlyPairs
    override def deserialize[T: ClassTag](bytes: ByteBuffer): T = onlyPairs
    override def deserialize[T: ClassTag](bytes: ByteBuffer, loader: ClassLoader): T = onlyPairs
  }

  private def onlyPairs: Nothing = throw new UnsupportedOperationException("Only streams of lanes and blocks.")
}
