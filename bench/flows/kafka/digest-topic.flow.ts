// Not measured: the digest of what either engine has committed to a topic.

import { flow, text } from "millrace";
import { kafka } from "millrace/kafka";
import { digest } from "../digest.ts";
import { hash, hashText } from "../hash.ts";

export default flow("digest-topic", (env) => {
  env
    .from(kafka.read({ brokers: env.param("brokers"), topic: env.param("input"), until: "latest" }, text()))
    .to(digest(env.param("output"), (message) => hash(hashText(message), message.length)));
});
