package bench.nexmark;

import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** From (auction, category, opens, expires) and (auction, price, time), gives (category, highest price). */
public final class WinningBids
    extends KeyedCoProcessFunction<
        Long, Tuple4<Long, Long, Long, Long>, Tuple3<Long, Long, Long>, Tuple2<Long, Long>> {
  static final TypeInformation<Tuple3<Long, Long, Long>> BID = Types.TUPLE(Types.LONG, Types.LONG, Types.LONG);

  public static final class Lot {
    public long category;
    public long opens;
    public long expires;
    public long best;

    /** Returns whether the bid is the best so far. */
    boolean consider(Tuple3<Long, Long, Long> bid) {
      boolean isBest = bid.f2 >= opens && bid.f2 <= expires && bid.f1 > best;
      if (isBest) best = bid.f1;
      return isBest;
    }
  }

  private transient ValueState<Lot> open;
  private transient ListState<Tuple3<Long, Long, Long>> early;

  @Override
  public void open(OpenContext context) {
    open = getRuntimeContext().getState(new ValueStateDescriptor<>("lot", Types.POJO(Lot.class)));
    early = getRuntimeContext().getListState(new ListStateDescriptor<>("early", BID));
  }

  @Override
  public void processElement1(
      Tuple4<Long, Long, Long, Long> auction, Context context, Collector<Tuple2<Long, Long>> out)
      throws Exception {
    var lot = new Lot();
    lot.category = auction.f1;
    lot.opens = auction.f2;
    lot.expires = auction.f3;
    for (var bid : early.get()) lot.consider(bid);
    early.clear();
    open.update(lot);
    context.timerService().registerEventTimeTimer(lot.expires);
  }

  @Override
  public void processElement2(Tuple3<Long, Long, Long> bid, Context context, Collector<Tuple2<Long, Long>> out)
      throws Exception {
    Lot lot = open.value();
    if (lot == null) {
      // A bid can overtake its auction, so it waits until the watermark has passed it.
      early.add(bid);
      context.timerService().registerEventTimeTimer(bid.f2 - bid.f2 % 1000 + 1000);
    } else if (lot.consider(bid)) {
      open.update(lot);
    }
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<Tuple2<Long, Long>> out) throws Exception {
    Lot lot = open.value();
    if (lot == null) {
      for (var bid : early.get()) {
        if (bid.f2 > time) return;
      }
      early.clear();
    } else if (time >= lot.expires) {
      if (lot.best > 0) out.collect(Tuple2.of(lot.category, lot.best));
      open.clear();
    }
  }
}
