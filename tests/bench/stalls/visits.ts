// What a client can cause besides a member's messages.
import { connect } from "../../../mod.ts";

/** Queues that many players who fit nobody, each with the largest `match`, and gives up. */
export async function waitInQueue(url: string, count: number): Promise<void> {
  await Promise.all(Array.from({ length: count }, async (_, n) => {
    const giveUp = new AbortController(), match = { n, text: "a".repeat(1000) };
    const options = {
      match,
      signal: giveUp.signal,
      timeout: 60_000,
      onQueue: () => giveUp.abort(),
    };
    await connect(`${url}/queue`, options).catch((error) => {
      if (!giveUp.signal.aborted) throw error;
    });
  }));
}

/** Joins, is transferred, and leaves. */
export async function travel(url: string): Promise<void> {
  await using client = await connect(url, { timeout: 60_000 });
  const arrived = new Promise((resolve) => client.on("transfer", resolve));
  await Promise.all([client.requests.call("go"), arrived]);
}
