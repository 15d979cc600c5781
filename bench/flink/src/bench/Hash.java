package bench;

/** The hash of one result. The same as in flows/hash.ts. */
public final class Hash {
  public static int of(long a, long b) {
    return of(a, b, 0, 0, 0);
  }

  public static int of(long a, long b, long c) {
    return of(a, b, c, 0, 0);
  }

  public static int of(long a, long b, long c, long d) {
    return of(a, b, c, d, 0);
  }

  public static int of(long a, long b, long c, long d, long e) {
    return fold(fold(fold(fold(fold(1, a), b), c), d), e);
  }

  public static int padding(String text) {
    return (text.length() << 16) | (text.charAt(0) << 8) | text.charAt(text.length() - 1);
  }

  private static int fold(int state, long value) {
    int mixed = (state ^ (int) value) * 0x9e3779b1;
    return mixed ^ (mixed >>> 15);
  }
}
