// What has arrived for a subtask, with a queue for each input channel. Senders wait for credit, so it is
// bounded. A channel whose barrier has arrived is held until the others' have too.

import { at } from "../../dsl/topology.ts";
import type { ChannelMessage } from "../hosts/protocol.ts";
import type { Place } from "./place.ts";
import { sendersOf } from "./wiring.ts";

export interface InputChannel {
  readonly index: number;
  readonly exchange: number;
  readonly sender: number;
  /** Which input of the chain's first step it feeds. */
  readonly input: number;
  readonly timed: boolean;
  readonly queue: ChannelMessage[];
  held: boolean;
}

export class Mailbox {
  readonly channels: InputChannel[] = [];
  #turn = 0;

  constructor({ deployment: { topology }, chain, host }: Place) {
    for (const [exchange, edge] of topology.exchanges.entries()) {
      if (at(topology.steps, edge.to).chain !== chain) continue;
      for (const sender of sendersOf(topology, edge, host.slot)) {
        const { input, timed } = edge;
        this.channels.push({
          index: this.channels.length,
          exchange,
          sender,
          input,
          timed,
          queue: [],
          held: false,
        });
      }
    }
  }

  channelOf(exchange: number, sender: number): InputChannel | undefined {
    return this.channels.find((channel) => channel.exchange === exchange && channel.sender === sender);
  }

  put(exchange: number, sender: number, message: ChannelMessage): void {
    this.channelOf(exchange, sender)?.queue.push(message);
  }

  /** Channels take turns. Without room downstream, only what carries no records is handed out. */
  take(hasRoom: boolean): { channel: InputChannel; message: ChannelMessage } | undefined {
    for (let tried = 0; tried < this.channels.length; tried++) {
      const channel = at(this.channels, this.#turn);
      this.#turn = (this.#turn + 1) % this.channels.length;
      const [message] = channel.queue;
      if (message === undefined || channel.held || (message.type === "batch" && !hasRoom)) continue;
      channel.queue.shift();
      return { channel, message };
    }
    return undefined;
  }

  release(): void {
    for (const channel of this.channels) channel.held = false;
  }
}
