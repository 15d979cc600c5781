// An aggregate that keeps the records with the highest score, ties included.

interface Highest<T> {
  create(): { leaders: T[] };
  add(best: { leaders: T[] }, record: T): { leaders: T[] };
}

export function highest<T>(score: (record: T) => number): Highest<T> {
  return {
    create: () => ({ leaders: [] }),
    add(best, record) {
      const leader = best.leaders[0];
      if (leader === undefined || score(record) > score(leader)) best.leaders = [record];
      else if (score(record) === score(leader)) best.leaders.push(record);
      return best;
    },
  };
}
