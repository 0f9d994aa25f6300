import { PropwireError } from "../base/errors.ts";
import type { Welcome } from "../wire/handshake.ts";
import type { ClientCore } from "./core.ts";

/**
 * Has the outbox go on from where a server says it is, and throws if that cannot be. After a restart
 * it fails what can no longer get an answer.
 */
export function resumeSending(
  core: ClientCore,
  { received, handled }: Welcome,
  restarted: boolean,
): void {
  const { outbox, awaited } = core;
  const error = new PropwireError("closed", "The server restarted before it answered");
  const lost = restarted ? (number: number) => awaited.fail(number, error) : undefined;
  if (!outbox.resume(received, handled, lost)) {
    throw new PropwireError(
      "connection-lost",
      "The server has lost writes that it had confirmed, or holds an older copy of its store",
    );
  }
  if (!restarted) return;
  awaited.failRequests(received, error);
  giveUpOversized(core);
}

function giveUpOversized({ outbox, awaited, table, report }: ClientCore): void {
  const { frameBytes } = table.rules.limits;
  for (const number of outbox.skipOversized(frameBytes)) {
    const message = `A message was given up: since the restart limits.frameBytes is ${frameBytes}`;
    const error = new PropwireError("limit-exceeded", message);
    awaited.fail(number, error);
    // Not at once, since the link is being handed over and a handler may close the client.
    queueMicrotask(() => report(error));
  }
}
