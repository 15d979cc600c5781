package bench.nexmark;

/** One of a person, an auction and a bid. The other two are null. */
public final class Event {
  public Person person;
  public Auction auction;
  public Bid bid;
  public long dateTime;

  public static final class Person {
    public long id;
    public String name;
    public String emailAddress;
    public String creditCard;
    public String city;
    public String state;
    public String extra;
  }

  public static final class Auction {
    public long id;
    public String itemName;
    public String description;
    public long initialBid;
    public long reserve;
    public long expires;
    public long seller;
    public long category;
    public String extra;
  }

  public static final class Bid {
    public long auction;
    public long bidder;
    public long price;
    public String channel;
    public String url;
    public String extra;
  }
}
