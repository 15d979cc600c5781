// Each sensor's mean for each minute.

import { flow, tumbling } from "millrace";
import { means } from "./means.ts";

export default flow("tumbling-means", (env) => means(env, tumbling("1m")));
