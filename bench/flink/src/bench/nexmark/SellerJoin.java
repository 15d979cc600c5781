package bench.nexmark;

import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** Joins (auction, seller) to (seller, name, city, state), and gives (name, city, state, auction). */
final class SellerJoin
    extends KeyedCoProcessFunction<
        Long, Tuple2<Long, Long>, Tuple4<Long, String, String, String>, Tuple4<String, String, String, Long>> {
  static final TypeInformation<Tuple4<Long, String, String, String>> SELLER =
      Types.TUPLE(Types.LONG, Types.STRING, Types.STRING, Types.STRING);

  private transient ValueState<Tuple4<Long, String, String, String>> known;
  private transient ListState<Long> waiting;

  @Override
  public void open(OpenContext context) {
    known = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", SELLER));
    waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.LONG));
  }

  @Override
  public void processElement1(
      Tuple2<Long, Long> auction, Context context, Collector<Tuple4<String, String, String, Long>> out)
      throws Exception {
    var seller = known.value();
    if (seller == null) waiting.add(auction.f0);
    else out.collect(Tuple4.of(seller.f1, seller.f2, seller.f3, auction.f0));
  }

  @Override
  public void processElement2(
      Tuple4<Long, String, String, String> seller,
      Context context,
      Collector<Tuple4<String, String, String, Long>> out)
      throws Exception {
    known.update(seller);
    for (Long auction : waiting.get()) out.collect(Tuple4.of(seller.f1, seller.f2, seller.f3, auction));
    waiting.clear();
  }
}
