// usage: FlinkJobs windowed-count|empty OUTPUT_FOLDER EVENTS, under `flink run`, whose configuration names the cluster

import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

public class FlinkJobs {
  static final long START = 1_767_225_600_000L;
  static final int PER_SECOND = 100_000;
  static final int DISORDER_MS = 20;
  static final int WINDOW_MS = 200;

  public static class Event {
    public String kind;
    public long time;
    public int person;
    public int auction;
    public int price;
  }

  static int mix(int value) {
    int once = (value ^ (value >>> 16)) * 0x45d9f3b;
    int twice = (once ^ (once >>> 16)) * 0x45d9f3b;
    return (twice ^ (twice >>> 16)) >>> 1;
  }

  /** The same as in nexmark/events.ts. */
  static Event eventAt(long index) {
    int noise = mix((int) index);
    int more = mix(noise);
    int place = (int) (index % 50);
    int people = (int) (index / 50);
    Event event = new Event();
    event.kind = place == 0 ? "person" : place < 4 ? "auction" : "bid";
    event.time = START + index * 1000 / PER_SECOND - noise % (DISORDER_MS + 1);
    event.person = place == 0 ? people : Math.max(0, people - more % 1000);
    if (place == 0) return event;
    event.price = 1 + (noise >>> 8) % 10_000;
    int newest = 3 * people;
    if (place < 4) event.auction = newest + place;
    else event.auction = (more & 0x10000) != 0 ? newest - newest % 100 : Math.max(0, newest - (more >>> 17) % 100);
    return event;
  }

  static class Count implements AggregateFunction<Integer, Long, Long> {
    public Long createAccumulator() { return 0L; }
    public Long add(Integer auction, Long count) { return count + 1; }
    public Long merge(Long a, Long b) { return a + b; }
    public Long getResult(Long count) { return count; }
  }

  static class Format implements WindowFunction<Long, String, Integer, TimeWindow> {
    public void apply(Integer auction, TimeWindow window, Iterable<Long> counts, Collector<String> out) {
      out.collect("{\"end\":" + window.getEnd() + ",\"auction\":" + auction + ",\"bids\":" + counts.iterator().next() + "}");
    }
  }

  static DataStream<String> windowedCount(StreamExecutionEnvironment env, long events) {
    // Flink gives each reader one range of numbers. They are dealt out, so that the readers share each window.
    int splits = env.getParallelism();
    long perSplit = (events + splits - 1) / splits;
    var indexes = new DataGeneratorSource<Long>(n -> n % perSplit * splits + n / perSplit, perSplit * splits, Types.LONG);
    var watermarks = WatermarkStrategy.<Event>forBoundedOutOfOrderness(Duration.ofMillis(DISORDER_MS))
        .withTimestampAssigner((event, previous) -> event.time);
    return env.fromSource(indexes, WatermarkStrategy.noWatermarks(), "events")
        .filter(index -> index < events)
        .map(FlinkJobs::eventAt)
        .assignTimestampsAndWatermarks(watermarks)
        .filter(event -> event.kind.equals("bid"))
        .map(bid -> bid.auction)
        .keyBy(auction -> auction)
        .window(TumblingEventTimeWindows.of(Duration.ofMillis(WINDOW_MS)))
        .aggregate(new Count(), new Format());
  }

  public static void main(String[] args) throws Exception {
    var env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.getConfig().enableObjectReuse();
    var lines = args[0].equals("empty") ? env.fromData("{\"answer\":42}") : windowedCount(env, Long.parseLong(args[2]));
    lines.sinkTo(FileSink.forRowFormat(new Path(args[1]), new SimpleStringEncoder<String>())
        .withBucketAssigner(new BasePathBucketAssigner<>())
        .withRollingPolicy(OnCheckpointRollingPolicy.build())
        .build());
    env.execute(args[0]);
  }
}
