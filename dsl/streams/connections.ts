// Two streams that one `process` step reads. The four classes differ only in what their handlers may touch.

import type { ProcessOperation } from "../plan.ts";
import type {
  BroadcastHandlers,
  ConnectedHandlers,
  Emitted,
  KeyedBroadcastHandlers,
  KeyedConnectedHandlers,
} from "../process.ts";
import type { CellDeclarations } from "../state.ts";
import type { Outlet } from "./outlet.ts";
import { type NoCells, Stream } from "./stream.ts";

class Pair {
  readonly #left: Outlet;
  readonly #right: Outlet;

  /** @internal */
  constructor(left: Outlet, right: Outlet) {
    this.#left = left;
    this.#right = right;
  }

  /** @internal */
  protected attach<U>(handlers: ProcessOperation["handlers"]): Stream<U> {
    return new Stream(this.#left.attach("process", { kind: "process", handlers }, this.#right));
  }
}

export class Connection<L, R> extends Pair {
  process<U = never, V = never, S extends CellDeclarations = NoCells, Resource = undefined>(
    handlers: ConnectedHandlers<L, R, S, Resource, U, V>,
  ): Stream<Emitted<U> | Emitted<V>> {
    return this.attach(handlers);
  }
}

export class KeyedConnection<L, R, K> extends Pair {
  process<U = never, V = never, W = never, S extends CellDeclarations = NoCells, Resource = undefined>(
    handlers: KeyedConnectedHandlers<L, R, K, S, Resource, U, V, W>,
  ): Stream<Emitted<U> | Emitted<V> | Emitted<W>> {
    return this.attach(handlers);
  }
}

export class BroadcastConnection<L, R> extends Pair {
  process<
    U = never,
    V = never,
    S extends CellDeclarations = NoCells,
    B extends CellDeclarations = NoCells,
    Resource = undefined,
  >(handlers: BroadcastHandlers<L, R, S, B, Resource, U, V>): Stream<Emitted<U> | Emitted<V>> {
    return this.attach(handlers);
  }
}

export class KeyedBroadcastConnection<L, R, K> extends Pair {
  process<
    U = never,
    V = never,
    W = never,
    S extends CellDeclarations = NoCells,
    B extends CellDeclarations = NoCells,
    Resource = undefined,
  >(
    handlers: KeyedBroadcastHandlers<L, R, K, S, B, Resource, U, V, W>,
  ): Stream<Emitted<U> | Emitted<V> | Emitted<W>> {
    return this.attach(handlers);
  }
}
