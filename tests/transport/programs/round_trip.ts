// Echoes 2 MB over each scheme named in the arguments and prints how that went. It runs on Deno and,
// bundled, on Node, and ends by itself only if no socket or timer is left.
import process from "node:process";
import type { Link } from "../../../src/base/link.ts";
import { parseUrl } from "../../../src/transport/address.ts";
import { dialerFor } from "../../../src/transport/dial.ts";
import { listen, type Listener } from "../../../src/transport/listen.ts";
import { listenQuic } from "../../../src/transport/quic/quic.ts";
import { ca, cert, key } from "../../support/certificates.ts";

const SENT = new Uint8Array(2_000_000).map((_, index) => index % 251);
const PORT = { hostname: "127.0.0.1", port: 0, handshakeTimeout: 30_000, handshakes: 10 };

function open(scheme: string): Promise<Listener> {
  const echo = (link: Link) => link.receive({ data: (bytes) => link.write(bytes), closed() {} });
  if (scheme === "quic") return listenQuic({ ...PORT, cert, key }, echo, console.log);
  const plainReply = new TextEncoder().encode("use tls://");
  const tls = scheme === "tls" ? { cert, key } : undefined;
  const talk = (link: Link) => {
    link.write(new TextEncoder().encode("propwire"));
    link.close();
  };
  return listen({ ...PORT, tls, plainReply }, scheme === "talker" ? talk : echo, console.log);
}

function exchange(link: Link): Promise<string> {
  link.write(SENT);
  let count = 0;
  let other = "";
  return new Promise((resolve) =>
    link.receive({
      data(bytes) {
        if (bytes.some((byte) => byte !== SENT[count++])) other += new TextDecoder().decode(bytes);
        if (count === SENT.length) link.close();
      },
      closed: (error) => resolve(other || `echoed ${count}${error ?? ""}`),
    })
  );
}

// An argument is `server` or `server:client`. Besides schemes, there is the server `talker`, which
// answers in plain text, and the client `untrusting`, which is TLS without the test authority.
for (const argument of process.argv.slice(2)) {
  const [server, client = server] = argument.split(":");
  let listener: Listener | undefined;
  try {
    listener = await open(server);
    const address = parseUrl(`${client.replace("untrusting", "tls")}://127.0.0.1:${listener.port}`);
    const dial = dialerFor(address, client === "untrusting" ? {} : { tls: { ca } });
    console.log(await exchange(await dial(new AbortController().signal)));
  } catch (error) {
    console.log(`${(error as { code?: string }).code}: ${(error as Error).message}`);
  }
  await listener?.close();
}
