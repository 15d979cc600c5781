// Logs in with SASL, on a connection that has just been made.

import { FlowError } from "../../../dsl/errors.ts";
import { choice } from "../choice.ts";
import type { Sasl } from "../options.ts";
import type { WholeClient } from "./client.ts";
import type { Connection } from "./connection.ts";

/** Gives how long the session lasts, in milliseconds, or 0 if it has no end. */
export type Login = (connection: Connection) => Promise<number>;

export function loginWith(client: WholeClient, sasl: Sasl): Login {
  const { api } = client.saslAuthenticateV2;
  choice(String(sasl.mechanism), "sasl.mechanism", [
    "PLAIN",
    "SCRAM-SHA-256",
    "SCRAM-SHA-512",
    "OAUTHBEARER",
  ]);
  if (sasl.mechanism !== "OAUTHBEARER" && !(sasl.username && sasl.password)) {
    throw new FlowError("sasl needs a username and a password.");
  }

  async function authenticate({ forClient }: Connection): Promise<{ sessionLifetimeMs: bigint }> {
    if (sasl.mechanism === "OAUTHBEARER") {
      const answer = await client.saslOAuthBearer.authenticate(api, forClient, sasl.token, {});
      // A refused token is not an error to the protocol, but an answer that is not empty.
      if (answer.authBytes.length > 0) throw new Error("SASL authentication failed");
      return answer;
    }
    const { mechanism, username, password } = sasl;
    if (mechanism === "PLAIN") return client.saslPlain.authenticate(api, forClient, username, password);
    const hash = mechanism === "SCRAM-SHA-256" ? "SHA-256" : "SHA-512";
    return client.saslScramSha.authenticate(api, forClient, hash, username, password);
  }

  return async (connection) => {
    await connection.ask(client.saslHandshakeV1.api, sasl.mechanism);
    return Number((await authenticate(connection)).sessionLifetimeMs);
  };
}
