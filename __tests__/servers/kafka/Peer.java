import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.*;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.record.TimestampType;
import org.apache.kafka.common.record.internal.*;
import org.apache.kafka.common.resource.*;
import org.apache.kafka.common.serialization.*;

/** Kafka's own clients, behind one line of JSON for each request and answer. Bytes travel as Latin-1 text. */
public class Peer {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<JsonNode, KafkaProducer<byte[], byte[]>> producers = new ConcurrentHashMap<>();
  static String brokers;
  static Admin admin;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    admin = Admin.create(Map.of("bootstrap.servers", brokers, "default.api.timeout.ms", 120_000));
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    var output = new PrintStream(new FileOutputStream(FileDescriptor.out), true, UTF_8);
    for (String line; (line = input.readLine()) != null; ) {
      JsonNode request = JSON.readTree(line);
      new Thread(() -> {
        var answer = JSON.createObjectNode().put("id", request.get("id").asInt());
        try {
          answer.set("result", JSON.valueToTree(serve(request)));
        } catch (Throwable error) {
          answer.put("error", error.toString());
        }
        output.println(answer);
      }).start();
    }
    Runtime.getRuntime().halt(0);
  }

  static Object serve(JsonNode request) throws Exception {
    String topic = request.path("topic").asText();
    var partition = new TopicPartition(topic, request.path("partition").asInt());
    switch (request.get("action").asText()) {
      case "brokers" -> {
        return admin.describeCluster().nodes().get().stream().map(Node::id).toList();
      }
      case "create" -> {
        var replicas = new HashMap<Integer, List<Integer>>();
        for (JsonNode nodes : request.get("replicas")) replicas.put(replicas.size(), numbers(nodes));
        admin.createTopics(List.of(new NewTopic(topic, replicas).configs(texts(request.path("config"))))).all().get();
      }
      case "delete" -> admin.deleteTopics(List.of(topic)).all().get();
      case "topicId" -> {
        Uuid id = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).topicId();
        return new UUID(id.getMostSignificantBits(), id.getLeastSignificantBits());
      }
      case "leaders" -> {
        var partitions = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions();
        return partitions.stream().map(each -> each.leader() == null ? -1 : each.leader().id()).toList();
      }
      case "inSync" -> {
        var partitions = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions();
        return partitions.stream().map(each -> each.isr().size()).toList();
      }
      case "grow" -> admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(request.get("count").asInt()))).all().get();
      case "elect" -> admin.electLeaders(ElectionType.valueOf(request.get("type").asText()), Set.of(partition)).partitions().get();
      case "deleteRecords" -> admin.deleteRecords(Map.of(partition, RecordsToDelete.beforeOffset(request.get("before").asLong()))).all().get();
      case "allow" -> {
        var type = ResourceType.valueOf(request.get("type").asText());
        var resource = new ResourcePattern(type, request.get("prefix").asText(), PatternType.PREFIXED);
        var operation = AclOperation.valueOf(request.get("operation").asText());
        var entry = new AccessControlEntry("User:" + request.get("user").asText(), "*", operation, AclPermissionType.ALLOW);
        admin.createAcls(List.of(new AclBinding(resource, entry))).all().get();
      }
      case "groupOffsets" -> {
        var offsets = new TreeMap<String, Long>();
        admin.listConsumerGroupOffsets(request.get("group").asText()).partitionsToOffsetAndMetadata().get()
            .forEach((at, found) -> offsets.put(at.topic() + "/" + at.partition(), found == null ? null : found.offset()));
        return offsets;
      }
      case "deleteGroup" -> admin.deleteConsumerGroups(List.of(request.get("group").asText())).all().get();
      case "begin" -> producer(request).beginTransaction();
      case "commit" -> producer(request).commitTransaction();
      case "abort" -> producer(request).abortTransaction();
      case "dropProducer" -> {
        var producer = producers.remove(request.get("settings"));
        if (producer != null) producer.close(Duration.ZERO);
      }
      case "produce" -> {
        return produce(topic, producer(request), request.get("messages"));
      }
      case "consume" -> {
        return consume(topic, request.get("isolation").asText());
      }
      case "oldBatch" -> {
        return oldBatch(request);
      }
      default -> throw new IllegalArgumentException(request.toString());
    }
    return null;
  }

  /** Requests with the same settings share a producer. */
  static KafkaProducer<byte[], byte[]> producer(JsonNode request) {
    return producers.computeIfAbsent(request.get("settings"), given -> {
      var settings = new HashMap<String, Object>(Map.of("bootstrap.servers", brokers, "linger.ms", 1000, "buffer.memory", 8 << 20));
      settings.putAll(texts(given));
      var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
      if (given.has("transactional.id")) producer.initTransactions();
      return producer;
    });
  }

  static List<Long> produce(String topic, KafkaProducer<byte[], byte[]> producer, JsonNode messages) throws Exception {
    var sent = new ArrayList<Future<RecordMetadata>>();
    for (JsonNode message : messages) {
      Integer partition = message.has("partition") ? message.get("partition").asInt() : null;
      Long time = message.has("timestamp") ? message.get("timestamp").asLong() : null;
      var record = new ProducerRecord<>(topic, partition, time, bytes(message.path("key")), bytes(message.path("value")));
      for (JsonNode header : message.path("headers")) record.headers().add(header.get(0).asText(), bytes(header.get(1)));
      sent.add(producer.send(record));
    }
    producer.flush();
    var offsets = new ArrayList<Long>();
    for (var each : sent) offsets.add(each.get().offset());
    return offsets;
  }

  /** All that a topic has now. It waits for open transactions, which end a moment after their producers are told so. */
  static List<Object> consume(String topic, String isolation) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "isolation.level", isolation,
        "fetch.max.wait.ms", 10, "auto.offset.reset", "earliest", "enable.metrics.push", false);
    var found = new ArrayList<Object>();
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      var latest = new HashMap<TopicPartition, OffsetSpec>();
      for (var each : partitions) latest.put(each, OffsetSpec.latest());
      var ends = admin.listOffsets(latest).all().get();
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each).offset())) {
        for (var record : consumer.poll(Duration.ofMillis(20))) {
          var headers = new ArrayList<Object>();
          for (var header : record.headers()) headers.add(Arrays.asList(header.key(), text(header.value())));
          found.add(Arrays.asList(record.partition(), record.offset(), record.timestamp(), text(record.key()), text(record.value()), headers));
        }
      }
    }
    return found;
  }

  /** Messages as a broker before 0.11 stored them, which no producer can send to this one. */
  static String oldBatch(JsonNode request) {
    var records = new ArrayList<SimpleRecord>();
    for (JsonNode message : request.get("messages")) {
      records.add(new SimpleRecord(message.get("timestamp").asLong(), bytes(message.path("key")), bytes(message.path("value"))));
    }
    var buffer = MemoryRecords.withRecords((byte) request.get("magic").asInt(), request.get("offset").asLong(),
        Compression.of(request.get("codec").asText()).build(), TimestampType.CREATE_TIME, records.toArray(SimpleRecord[]::new)).buffer();
    return ISO_8859_1.decode(buffer).toString();
  }

  static byte[] bytes(JsonNode text) {
    return text.isTextual() ? text.asText().getBytes(ISO_8859_1) : null;
  }

  static String text(byte[] bytes) {
    return bytes == null ? null : new String(bytes, ISO_8859_1);
  }

  static List<Integer> numbers(JsonNode array) {
    var numbers = new ArrayList<Integer>();
    for (JsonNode each : array) numbers.add(each.asInt());
    return numbers;
  }

  static Map<String, String> texts(JsonNode object) {
    var texts = new HashMap<String, String>();
    for (var entry : object.properties()) texts.put(entry.getKey(), entry.getValue().asText());
    return texts;
  }
}
