// Connects and drops in every way, `Deno.args[0]` times, and prints how many descriptors that left.
import type { Link } from "../../../src/base/link.ts";
import { parseUrl } from "../../../src/transport/address.ts";
import { dialerFor } from "../../../src/transport/dial.ts";
import { listen } from "../../../src/transport/listen.ts";
import { ca, cert, key } from "../../support/certificates.ts";
import { until } from "../../support/wait.ts";

const descriptors = () => [...Deno.readDirSync("/dev/fd")].length;
const plainReply = new Uint8Array(1);
const PORT = { hostname: "127.0.0.1", port: 0, handshakeTimeout: 1e6, handshakes: 1e6, plainReply };

// The first byte tells the server how to end: 0 is abort, 1 is close, others leave it to the client.
function accept(link: Link): void {
  link.receive({
    data: ([how]) => how === 0 ? link.abort() : how === 1 ? link.close() : link.write(plainReply),
    closed() {},
  });
}

async function visit(url: string, how: number): Promise<void> {
  const controller = new AbortController();
  if (how === 4) setImmediate(() => controller.abort());
  const link = await dialerFor(parseUrl(url), { tls: { ca } })(controller.signal).catch((error) => {
    if (!controller.signal.aborted) throw error;
  });
  link?.write(Uint8Array.of(how));
  await new Promise((closed) => {
    if (link) link.receive({ data: () => how === 2 ? link.abort() : link.close(), closed });
    else closed(undefined);
  });
}

const plain = await listen(PORT, accept, console.log);
const secure = await listen({ ...PORT, tls: { cert, key } }, accept, console.log);
const urls = [
  `tcp://127.0.0.1:${plain.port}`,
  `tls://127.0.0.1:${secure.port}`,
  `tcp://127.0.0.1:${secure.port}`,
];
const before = descriptors();
for (let round = 0; round < Number(Deno.args[0]); round++) {
  await Promise.all(urls.map((url) => visit(url, round % 5)));
}
await until(() => descriptors() <= before).catch(() => {});
console.log(`${descriptors() - before} left`);
await Promise.all([plain.close(), secure.close()]);
