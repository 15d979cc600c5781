import { useRef, useState } from "preact/hooks";
import { messageOf } from "../dsl/errors.ts";

export interface Outcome<T> {
  readonly isPending?: boolean;
  readonly answer?: T;
  readonly error?: string;
}

/** The outcome of the latest request that the user has made. */
export function useRequest<T>(): [Outcome<T>, (request: Promise<T>) => void] {
  const [outcome, setOutcome] = useState<Outcome<T>>({});
  const latest = useRef<Promise<T> | undefined>(undefined);
  const send = (request: Promise<T>): void => {
    latest.current = request;
    setOutcome({ isPending: true });
    request.then(
      (answer) => latest.current === request && setOutcome({ answer }),
      (error) => latest.current === request && setOutcome({ error: messageOf(error) }),
    );
  };
  return [outcome, send];
}
