package bench;

/** Seeded randomness as a pure function of a record's index. The same as flows/random.ts. */
public final class Seeded {
  private static final int SEED = 20_260_308;

  public static int below(int bound, int index, int draw) {
    int bits = index * 0x9e3779b1 + draw * 0x7f4a7c15 + SEED;
    bits = (bits ^ (bits >>> 16)) * 0x85ebca6b;
    bits = (bits ^ (bits >>> 13)) * 0xc2b2ae35;
    return ((bits ^ (bits >>> 16)) >>> 1) % bound;
  }

  public static String pick(String[] choices, int index, int draw) {
    return choices[below(choices.length, index, draw)];
  }

  public static String[] words(int count, int shortest, int longest) {
    var words = new String[count];
    for (int index = 0; index < count; index++) {
      var letters = new char[shortest + below(longest - shortest + 1, index, 0)];
      for (int place = 0; place < letters.length; place++) {
        letters[place] = (char) ('a' + below(26, index, longest + place));
      }
      words[index] = new String(letters);
    }
    return words;
  }
}
