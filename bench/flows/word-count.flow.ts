// Each word's count so far, for every word that is read.

import { flow, text } from "millrace";
import { files } from "millrace/files";
import { digest } from "./digest.ts";
import { hash, hashText } from "./hash.ts";

export default flow("word-count", (env) => {
  env
    .from(files.read(env.param("input"), text()))
    .flatMap((line) => line.split(" "))
    .map((word) => ({ word, count: 1 }))
    .keyBy(({ word }) => word)
    .sum("count")
    .to(digest(env.param("output"), ({ word, count }) => hash(hashText(word), count)));
});
