// Runs an echo server, and prints its port and each report. Started under a low `ulimit -n`.
import { listen } from "../../../src/transport/listen.ts";
import { cert, key } from "../../support/certificates.ts";

const listener = await listen(
  {
    hostname: "127.0.0.1",
    port: 0,
    tls: Deno.args[0] === "tls" ? { cert, key } : undefined,
    handshakeTimeout: 30_000,
    handshakes: 1000,
    plainReply: new Uint8Array(),
  },
  (link) => link.receive({ data: (bytes) => link.write(bytes), closed() {} }),
  (error) => console.log(`${error}`),
);
console.log(listener.port);
