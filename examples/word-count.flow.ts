// Counts words, and prints each word's count so far. With `--mode batch` it prints only the totals.

import { flow, text } from "millrace";
import { files } from "millrace/files";

export default flow("word-count", (env) => {
  env
    .from(files.read(env.param("input", "examples/data/mill.txt"), text()))
    .name("lines")
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .map((word) => ({ word, count: 1 }))
    .keyBy(({ word }) => word)
    .sum("count")
    .name("counts")
    .print()
    .name("output");
});
