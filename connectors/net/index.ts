// `millrace/net`: TCP and WebSocket clients.

import type { Format } from "../../dsl/contracts/format.ts";
import type { Sink } from "../../dsl/contracts/sink.ts";
import type { Source } from "../../dsl/contracts/source.ts";
import type { TlsOptions } from "../remote/address.ts";
import { type SocketWriteOptions, socketSink } from "./socket-sink.ts";
import { type SocketReadOptions, socketSource } from "./socket-source.ts";
import { type WebSocketReadOptions, webSocketSource } from "./web-socket-source.ts";

export type { SocketReadOptions, SocketWriteOptions, TlsOptions, WebSocketReadOptions };

export const socket = {
  /** Reads records from a TCP server. What has arrived is journaled, so a restart does not lose it. */
  read<T>(options: SocketReadOptions, format: Format<T>): Source<T> {
    return socketSource(options, format);
  },

  /** Sends records to a TCP server, on one connection for each subtask. A restart can repeat them. */
  write<T>(options: SocketWriteOptions, format: Format<T>): Sink<T> {
    return socketSink(options, format);
  },
};

export const webSocket = {
  /** Reads one record from each message. What has arrived is journaled, so a restart does not lose it. */
  read<T>(options: WebSocketReadOptions, format: Format<T>): Source<T> {
    return webSocketSource(options, format);
  },
};
