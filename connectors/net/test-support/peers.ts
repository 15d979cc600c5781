// Servers on loopback, which go away with the test.

import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished, vi } from "vitest";

export const host = "127.0.0.1";

export function eventually(assertion) {
  return vi.waitFor(assertion, { timeout: 100_000, interval: 10 });
}

/** `sockets` has every connection so far. */
export async function listening(server, port = 0) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(port, host), "listening");
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(close);
  const connection = async (index) => {
    await eventually(() => sockets[index].localPort);
    return sockets[index];
  };
  return { port: server.address().port, sockets, connection, close };
}

export function tcpServer(onConnection = () => {}, port = 0) {
  return listening(createServer({ noDelay: true }, onConnection), port);
}

export async function closedPort() {
  const { port, close } = await tcpServer();
  await close();
  return port;
}
