// One socket to a broker, which answers requests in the order in which they were sent. It stands in for the
// client's connection, and unlike that copies neither what it sends nor what it receives.

import { once } from "node:events";
import { connect, isIP, type OnReadOpts, type Socket } from "node:net";
import { connect as connectWithTls } from "node:tls";
import type { API, Connection as ClientsConnection, Writer } from "@platformatic/kafka";
import type { ClusterOptions } from "../options.ts";
import { AnswerFrames } from "../wire/answer-frames.ts";
import type { SpareBuffers } from "../wire/spare-buffers.ts";
import type { Address } from "./address.ts";
import type { Client } from "./client.ts";

interface Unanswered {
  readonly id: number;
  readonly timer: NodeJS.Timeout;
  answered(body: Buffer): void;
  failed(error: Error): void;
}

export const requestTimeout = 30_000;
const keepAliveAfter = 30_000;

export class Connection {
  /** Gives the reason. */
  readonly ended: Promise<Error>;
  /** For the client's requests and logins, which only ever call `send`. */
  readonly forClient = { send: this.#send.bind(this) } as ClientsConnection;
  readonly #client: Client;
  readonly #clientId: string;
  readonly #socket: Socket;
  readonly #unanswered: Unanswered[] = [];
  readonly #ending = new AbortController();
  #lastId = 0;
  #endsWhenIdle = false;

  /** Requests can be made at once, and wait in the socket until it is connected. */
  constructor(client: Client, address: Address, options: ClusterOptions, spares: SpareBuffers) {
    const { signal } = this.#ending;
    this.#client = client;
    this.#clientId = options.clientId ?? "millrace";
    this.#socket = openSocket(address, options, this.#reading(spares));
    this.#socket.on("error", (error) => this.end(error));
    this.#socket.on("close", () => this.end());
    this.ended = once(signal, "abort").then(() => signal.reason);
  }

  ask<Arguments extends unknown[], Answer>(
    api: API<Arguments, Answer>,
    ...args: NoInfer<Arguments>
  ): Promise<Answer> {
    return api.async(this.forClient, ...args);
  }

  /** Whatever has no answer yet fails with `reason`. */
  end(reason = new Error("Connection closed")): void {
    this.#ending.abort(reason);
    this.#socket.destroy();
    for (const { timer, failed } of this.#unanswered.splice(0)) {
      clearTimeout(timer);
      failed(reason);
    }
  }

  endWhenIdle(): void {
    this.#endsWhenIdle = true;
    if (this.#unanswered.length === 0) this.end();
  }

  #send(...request: Parameters<ClientsConnection["send"]>): void {
    const [key, version, createPayload, parse, requestHasTags, answerHasTags, done] = request;
    const { aborted, reason } = this.#ending.signal;
    if (aborted) {
      done(reason);
      return;
    }
    this.#lastId = (this.#lastId + 1) % 2 ** 31;
    const id = this.#lastId;
    const writer = this.#client.Writer.create().appendInt16(key).appendInt16(version).appendInt32(id);
    writer.appendString(this.#clientId, false);
    if (requestHasTags) writer.appendTaggedFields();
    this.#write(writer.appendFrom(createPayload() as Writer).prependLength());

    const answered = (body: Buffer): void => {
      const reader = this.#client.Reader.from(body);
      let answer: unknown;
      try {
        if (answerHasTags) reader.readTaggedFields();
        answer = parse(id, key, version, reader);
      } catch (error) {
        done(error as Error);
        return;
      }
      done(null, answer);
    };
    const timer = setTimeout(() => this.end(new Error("Request timed out")), requestTimeout);
    this.#unanswered.push({ id, timer, answered, failed: done });
  }

  #write({ buffers }: Writer): void {
    this.#socket.cork();
    for (const piece of buffers) this.#socket.write(piece);
    this.#socket.uncork();
  }

  #reading(spares: SpareBuffers): OnReadOpts {
    const frames = new AnswerFrames({
      nextId: () => this.#unanswered[0]?.id,
      bufferFor: (size) => spares.take(size),
      answered: (body) => {
        const oldest = this.#unanswered.shift();
        clearTimeout(oldest?.timer);
        oldest?.answered(body);
        if (this.#endsWhenIdle) this.endWhenIdle();
      },
    });
    return {
      buffer: () => frames.room(),
      callback: (count) => {
        try {
          frames.received(count);
        } catch (error) {
          this.end(error as Error);
        }
        return true;
      },
    };
  }
}

function openSocket({ host, port }: Address, { tls }: ClusterOptions, onread: OnReadOpts): Socket {
  const plain = { host, port, onread };
  const serverName = isIP(host) ? {} : { servername: host };
  const socket = tls
    ? connectWithTls({ ...serverName, ...(tls === true ? {} : tls), ...plain })
    : connect(plain);
  return socket.setNoDelay().setKeepAlive(true, keepAliveAfter);
}
