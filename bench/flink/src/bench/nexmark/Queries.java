package bench.nexmark;

import static org.apache.flink.api.common.typeinfo.Types.BOOLEAN;
import static org.apache.flink.api.common.typeinfo.Types.DOUBLE;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.POJO;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;

import bench.Hash;
import bench.Job;
import bench.Mean;
import bench.StripedSource;
import bench.WithWindow;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.api.java.tuple.Tuple5;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/**
 * The queries of flows/nexmark, step for step. What crosses a shuffle is cut down to the fields that are
 * needed, and is a tuple, whose serializer is quicker than a POJO's.
 */
public final class Queries {
  private static final Duration TWO_SECONDS = Duration.ofSeconds(2);
  private static final Duration TEN_SECONDS = Duration.ofSeconds(10);

  private final StreamExecutionEnvironment env;
  private final Job job;

  public Queries(StreamExecutionEnvironment env, Job job) {
    this.env = env;
    this.job = job;
  }

  public void build() {
    switch (job.workload()) {
      case "q0" -> q0();
      case "q1" -> q1();
      case "q2" -> q2();
      case "q3" -> q3();
      case "q4" -> q4();
      case "q5" -> q5();
      case "q7" -> q7();
      case "q8" -> q8();
      case "q11" -> q11();
      default -> throw new IllegalArgumentException("There is no workload " + job.workload());
    }
  }

  private void q0() {
    bidsOf(events())
        .sinkTo(
            job.digest(
                e -> Hash.of(e.bid.auction, e.bid.bidder, e.bid.price, e.dateTime, Hash.padding(e.bid.extra))));
  }

  private void q1() {
    bidsOf(events())
        .map(
            e -> Tuple5.of(e.bid.auction, e.bid.bidder, e.bid.price * 0.908, e.dateTime, e.bid.extra),
            TUPLE(LONG, LONG, DOUBLE, LONG, STRING))
        .sinkTo(job.digest(bid -> Hash.of(bid.f0, bid.f1, (long) (bid.f2 * 10), bid.f3, Hash.padding(bid.f4))));
  }

  private void q2() {
    events()
        .filter(e -> e.bid != null && e.bid.auction % 123 == 0)
        .map(e -> Tuple2.of(e.bid.auction, e.bid.price), TUPLE(LONG, LONG))
        .sinkTo(job.digest(bid -> Hash.of(bid.f0, bid.f1)));
  }

  private void q3() {
    DataStream<Event> all = events().filter(e -> e.bid == null);
    DataStream<Tuple2<Long, Long>> auctions =
        all.filter(e -> e.auction != null && e.auction.category == 10)
            .map(e -> Tuple2.of(e.auction.id, e.auction.seller), TUPLE(LONG, LONG));
    DataStream<Tuple4<Long, String, String, String>> sellers =
        all.filter(e -> e.person != null && isWanted(e.person.state))
            .map(e -> Tuple4.of(e.person.id, e.person.name, e.person.city, e.person.state), SellerJoin.SELLER);
    auctions
        .keyBy(auction -> auction.f1)
        .connect(sellers.keyBy(seller -> seller.f0))
        .process(new SellerJoin())
        .sinkTo(job.digest(o -> Hash.of(o.f0.hashCode(), o.f1.hashCode(), o.f2.hashCode(), o.f3)));
  }

  private void q4() {
    DataStream<Event> all = timedEvents();
    DataStream<Tuple4<Long, Long, Long, Long>> auctions =
        all.filter(e -> e.auction != null)
            .map(
                e -> Tuple4.of(e.auction.id, e.auction.category, e.dateTime, e.auction.expires),
                TUPLE(LONG, LONG, LONG, LONG));
    DataStream<Tuple3<Long, Long, Long>> bids =
        bidsOf(all).map(e -> Tuple3.of(e.bid.auction, e.bid.price, e.dateTime), WinningBids.BID);
    auctions
        .keyBy(auction -> auction.f0)
        .connect(bids.keyBy(bid -> bid.f0))
        .process(new WinningBids())
        .keyBy(sale -> sale.f0)
        .window(TumblingEventTimeWindows.of(Duration.ofDays(1)))
        .aggregate(new MeanPrice(), new MeanWithWindow())
        .sinkTo(job.digest(mean -> Hash.of(mean.f0, mean.f2, (long) (mean.f1 * 1e6))));
  }

  private void q5() {
    var counts =
        bidsOf(timedEvents())
            .map(e -> e.bid.auction)
            .keyBy(auction -> auction)
            .window(SlidingEventTimeWindows.of(TEN_SECONDS, TWO_SECONDS))
            .aggregate(new Count(), new CountWithWindow());
    Highest.overAll(counts, TWO_SECONDS, count -> count.f1)
        .sinkTo(job.digest(count -> Hash.of(count.f0, count.f3, count.f1)));
  }

  private void q7() {
    DataStream<Tuple5<Long, Long, Long, Long, String>> bids =
        bidsOf(timedEvents())
            .map(
                e -> Tuple5.of(e.bid.auction, e.bid.bidder, e.bid.price, e.dateTime, e.bid.extra),
                TUPLE(LONG, LONG, LONG, LONG, STRING));
    var leaders = Highest.forEachKey(bids.keyBy(bid -> bid.f0), TEN_SECONDS, bid -> bid.f2);
    Highest.overAll(leaders, TEN_SECONDS, bid -> bid.f2)
        .sinkTo(job.digest(bid -> Hash.of(bid.f0, bid.f1, bid.f2, bid.f3, Hash.padding(bid.f4))));
  }

  private void q8() {
    DataStream<Tuple3<Long, String, Boolean>> sightings =
        timedEvents()
            .filter(e -> e.bid == null)
            .map(
                e ->
                    e.person != null
                        ? Tuple3.of(e.person.id, e.person.name, false)
                        : Tuple3.of(e.auction.seller, "", true),
                TUPLE(LONG, STRING, BOOLEAN));
    sightings
        .keyBy(seen -> seen.f0)
        .window(TumblingEventTimeWindows.of(TEN_SECONDS))
        .reduce(
            (seen, next) -> {
              if (seen.f1.isEmpty()) seen.f1 = next.f1;
              seen.f2 |= next.f2;
              return seen;
            },
            new SightingWithWindow())
        .filter(result -> !result.f1.f1.isEmpty() && result.f1.f2)
        .sinkTo(job.digest(result -> Hash.of(result.f0, result.f1.f1.hashCode(), result.f2)));
  }

  private void q11() {
    bidsOf(timedEvents())
        .map(e -> e.bid.bidder)
        .keyBy(bidder -> bidder)
        .window(EventTimeSessionWindows.withGap(TEN_SECONDS))
        .aggregate(new Count(), new CountWithWindow())
        .sinkTo(job.digest(session -> Hash.of(session.f0, session.f1, session.f2, session.f3)));
  }

  private DataStream<Event> events() {
    return events(WatermarkStrategy.noWatermarks());
  }

  private DataStream<Event> timedEvents() {
    return events(
        WatermarkStrategy.<Event>forBoundedOutOfOrderness(Duration.ofSeconds(4))
            .withTimestampAssigner((event, ignored) -> event.dateTime));
  }

  private DataStream<Event> events(WatermarkStrategy<Event> time) {
    var source = new StripedSource<>(job.records(), Generator::eventAt);
    return env.fromSource(source, time, "events", POJO(Event.class));
  }

  private static DataStream<Event> bidsOf(DataStream<Event> all) {
    return all.filter(e -> e.bid != null);
  }

  private static boolean isWanted(String state) {
    return state.equals("OR") || state.equals("ID") || state.equals("CA");
  }

  // Flink reads the result types from these declarations.
  private static final class CountWithWindow extends WithWindow<Long, Long> {}

  private static final class MeanWithWindow extends WithWindow<Long, Double> {}

  private static final class SightingWithWindow extends WithWindow<Long, Tuple3<Long, String, Boolean>> {}

  private static final class MeanPrice extends Mean<Tuple2<Long, Long>> {
    @Override
    protected double valueOf(Tuple2<Long, Long> sale) {
      return sale.f1;
    }
  }
}
