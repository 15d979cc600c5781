// The open connections to a cluster's brokers. One that has closed is replaced on its next use.

import type { Connection, SASLOptions } from "@platformatic/kafka";
import { positiveMillis } from "../../../dsl/duration.ts";
import { FlowError } from "../../../dsl/errors.ts";
import { choice } from "../choice.ts";
import type { ClusterOptions, Sasl } from "../options.ts";
import { type Address, shown } from "./address.ts";
import type { Client } from "./client.ts";
import { connectionError, KafkaError, notConnected } from "./failure.ts";

/** A broker answers a connection's requests in order, so fetches, which wait, get one of their own. */
export type Purpose = "requests" | "fetches";

export const requestTimeout = 30_000;
/** A job that has never worked is tried four times, and all four must fit into 15 s. */
const defaultConnectTimeout = "2.5s";
/** Fetch 13, which names topics by id, is the newest request that we send. */
const fetchApi = { key: 1, version: 13 };

export class Connections {
  readonly #client: Client;
  readonly #options: ClusterOptions;
  readonly #sasl: SASLOptions | undefined;
  readonly #connectTimeout: number;
  readonly #ready = new Map<string, Promise<Connection>>();
  readonly #all = new Set<Connection>();
  readonly #reached = new Set<string>();
  #isClosed = false;

  constructor(client: Client, options: ClusterOptions) {
    this.#client = client;
    this.#options = options;
    this.#sasl = options.sasl && loginOf(options.sasl);
    this.#connectTimeout = positiveMillis(options.connectTimeout ?? defaultConnectTimeout, "connectTimeout");
  }

  to(address: Address, purpose: Purpose): Promise<Connection> {
    if (this.#isClosed) return Promise.reject(new KafkaError("The step has ended.", notConnected, "restart"));
    const key = `${shown(address)} ${purpose}`;
    const known = this.#ready.get(key);
    if (known !== undefined) return known;
    const opened = this.#open(address, () => {
      if (this.#ready.get(key) === opened) this.#ready.delete(key);
    });
    this.#ready.set(key, opened);
    return opened;
  }

  close(): void {
    this.#isClosed = true;
    for (const connection of this.#all) this.#drop(connection);
  }

  async #open(address: Address, forget: () => void): Promise<Connection> {
    const { clientId = "millrace", tls } = this.#options;
    const connection = new this.#client.Connection(clientId, {
      tls: tls === true ? {} : tls || undefined,
      sasl: this.#sasl,
      connectTimeout: this.#connectTimeout,
      requestTimeout,
      keepAlive: { initialDelay: 30_000 },
    });
    const end = (): void => {
      forget();
      this.#drop(connection);
    };
    this.#all.add(connection);
    let timer: NodeJS.Timeout | undefined;
    const broken = new Promise<never>((_, reject) => {
      connection.on("error", reject);
      timer = setTimeout(
        reject,
        this.#connectTimeout,
        new Error(`no answer within ${this.#connectTimeout} ms`),
      );
    });
    try {
      await Promise.race([this.#greet(connection, address), broken]);
    } catch (error) {
      end();
      throw error instanceof KafkaError ? error : this.#explained(error, address);
    } finally {
      clearTimeout(timer);
    }
    this.#reached.add(shown(address));
    for (const event of ["error", "closing", "close"] as const) connection.once(event, end);
    return connection;
  }

  async #greet(connection: Connection, address: Address): Promise<void> {
    await connection.connect(address.host, address.port);
    const { apiKeys } = await this.#client.apiVersionsV1.api.async(connection, "", "");
    if (
      !apiKeys.some(({ apiKey, maxVersion }) => apiKey === fetchApi.key && maxVersion >= fetchApi.version)
    ) {
      throw new KafkaError(`${shown(address)} is not a broker of Kafka 3.1 or later.`, notConnected, "none");
    }
    // Only a request that needs a login shows that the broker wants one: it hangs up.
    if (this.#sasl === undefined) await this.#client.metadataV12.api.async(connection, [], false);
  }

  /** A broker that has answered before is worth waiting for. Any other may be a wrong address. */
  #explained(error: unknown, address: Address): KafkaError {
    const failure = connectionError(error, shown(address), this.#options);
    const mayReturn = failure.remedy === "restart" && this.#reached.has(shown(address));
    return mayReturn ? new KafkaError(failure.message, notConnected, "repeat") : failure;
  }

  #drop(connection: Connection): void {
    if (!this.#all.delete(connection)) return;
    connection.close(() => {});
    connection.socket?.destroy();
  }
}

function loginOf(sasl: Sasl): SASLOptions {
  choice(String(sasl.mechanism), "sasl.mechanism", [
    "PLAIN",
    "SCRAM-SHA-256",
    "SCRAM-SHA-512",
    "OAUTHBEARER",
  ]);
  if (sasl.mechanism !== "OAUTHBEARER") {
    if (!sasl.username || !sasl.password) throw new FlowError("sasl needs a username and a password.");
    return { mechanism: sasl.mechanism, username: sasl.username, password: sasl.password };
  }
  return {
    mechanism: sasl.mechanism,
    token: sasl.token,
    // A refused token is not an error to the protocol, but an answer that is not empty.
    authBytesValidator: (answer, done) => done(answer.length > 0 ? new Error("refused") : null, answer),
  };
}
