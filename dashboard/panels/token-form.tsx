// Shown in place of the page until the job has accepted a token.

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { hasToken, rememberToken } from "../api.ts";

export function TokenForm({ onGiven }: { onGiven(): void }): JSX.Element {
  const [token, setToken] = useState("");
  const give = (event: Event): void => {
    event.preventDefault();
    rememberToken(token);
    onGiven();
  };
  return (
    <form class="panel token" onSubmit={give}>
      <img src="icon.svg" alt="Millrace" width="36" height="36" />
      <label for="token">This job needs its token</label>
      <input
        id="token"
        type="password"
        placeholder="MILLRACE_TOKEN"
        required
        pattern="[!-~]+"
        onInput={(event) => setToken(event.currentTarget.value)}
      />
      {hasToken() && <p class="error">That token was not accepted.</p>}
      <button type="submit" class="primary">
        Open the dashboard
      </button>
    </form>
  );
}
