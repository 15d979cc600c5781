package bench.nexmark;

import static bench.Seeded.below;
import static bench.Seeded.pick;
import static bench.Seeded.words;

import java.time.Instant;
import java.util.Arrays;

/** Each event as a pure function of its index. The same as flows/nexmark/generator.ts, which explains it. */
final class Generator {
  private static final int FIRST_ID = 1000;
  private static final long FIRST_TIME = Instant.parse("2026-01-01T00:00:00Z").toEpochMilli();
  private static final int OPEN_AUCTIONS = 100;
  private static final int ACTIVE_PEOPLE = 1000;
  private static final int ID_LEAD = 10;
  private static final int LONGEST_AUCTION = 333;
  private static final int PRICE_STEPS = 16_384;

  private static final String[] NAMES = words(1024, 8, 16);
  private static final String[] EMAIL_ADDRESSES = formatted("%s@example.com", words(1024, 5, 9));
  private static final String[] CREDIT_CARDS = words(1024, 19, 19);
  private static final String[] CITIES = words(10, 6, 12);
  private static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  private static final String[] ITEM_NAMES = words(1024, 3, 20);
  private static final String[] DESCRIPTIONS = words(1024, 3, 100);
  private static final String[] CHANNELS = words(1024, 5, 11);
  private static final String[] URLS = formatted("https://example.com/item.htm?channel=%s", CHANNELS);
  private static final String[] PERSON_PADDING = words(1024, 100, 150);
  private static final String[] AUCTION_PADDING = words(1024, 310, 470);
  private static final String[] BID_PADDING = words(1024, 54, 82);
  private static final int[] PRICES = logUniformPrices();

  static Event eventAt(int index) {
    int round = index / 50;
    int place = index % 50;
    var event = new Event();
    event.dateTime = FIRST_TIME + index / 10;
    if (place == 0) event.person = person(index, round);
    else if (place <= 3) event.auction = auction(index, round * 3 + place - 1, round, event.dateTime);
    else event.bid = bid(index, round * 3 + 2, round);
    return event;
  }

  private static Event.Person person(int index, int newest) {
    var person = new Event.Person();
    person.id = FIRST_ID + newest;
    person.name = pick(NAMES, index, 0);
    person.emailAddress = pick(EMAIL_ADDRESSES, index, 1);
    person.creditCard = pick(CREDIT_CARDS, index, 2);
    person.city = pick(CITIES, index, 3);
    person.state = pick(STATES, index, 4);
    person.extra = pick(PERSON_PADDING, index, 5);
    return person;
  }

  private static Event.Auction auction(int index, int newest, int newestPerson, long dateTime) {
    boolean isHot = below(4, index, 1) > 0;
    var auction = new Event.Auction();
    auction.id = FIRST_ID + newest;
    auction.itemName = pick(ITEM_NAMES, index, 2);
    auction.description = pick(DESCRIPTIONS, index, 3);
    auction.initialBid = price(index, 0);
    auction.reserve = auction.initialBid + price(index, 4);
    auction.expires = dateTime + 1 + below(LONGEST_AUCTION, index, 5);
    auction.seller = FIRST_ID + (isHot ? hot(newestPerson) : recent(newestPerson, ACTIVE_PEOPLE, index, 6));
    auction.category = 10 + below(5, index, 7);
    auction.extra = pick(AUCTION_PADDING, index, 8);
    return auction;
  }

  private static Event.Bid bid(int index, int newestAuction, int newestPerson) {
    boolean isHotAuction = below(2, index, 0) > 0;
    boolean isHotBidder = below(4, index, 1) > 0;
    var bid = new Event.Bid();
    bid.auction = FIRST_ID + (isHotAuction ? hot(newestAuction) : recent(newestAuction, OPEN_AUCTIONS, index, 2));
    bid.bidder = FIRST_ID + (isHotBidder ? hot(newestPerson) + 1 : recent(newestPerson, ACTIVE_PEOPLE, index, 3));
    bid.price = price(index, 4);
    bid.channel = pick(CHANNELS, index, 5);
    bid.url = pick(URLS, index, 5);
    bid.extra = pick(BID_PADDING, index, 6);
    return bid;
  }

  private static int hot(int newest) {
    return newest - newest % 100;
  }

  private static int recent(int newest, int active, int index, int draw) {
    int count = Math.min(newest + 1, active);
    return newest + 1 - count + below(count + ID_LEAD, index, draw);
  }

  private static int price(int index, int draw) {
    return PRICES[below(PRICE_STEPS, index, draw)];
  }

  private static int[] logUniformPrices() {
    var prices = new int[PRICE_STEPS];
    double price = 100;
    for (int step = 0; step < PRICE_STEPS; step++) {
      price *= 1.000_843_587;
      prices[step] = (int) price;
    }
    return prices;
  }

  private static String[] formatted(String format, String[] words) {
    return Arrays.stream(words).map(format::formatted).toArray(String[]::new);
  }
}
