// Each sensor's mean over the last minute, every ten seconds.

import { flow, sliding } from "millrace";
import { means } from "./means.ts";

export default flow("sliding-means", (env) => means(env, sliding("1m", "10s")));
