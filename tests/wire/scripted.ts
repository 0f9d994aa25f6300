import type { Client, ConnectOptions } from "../../mod.ts";
import { concat } from "../../src/base/writer.ts";
import { openClient } from "../../src/connect/open.ts";
import { countFrame, RESET } from "../../src/wire/messages/downstream.ts";
import { handshakeFrame, PREAMBLE, type Welcome } from "../../src/wire/handshake/handshake.ts";
import type { VirtualNetwork, VirtualPair } from "../support/virtual.ts";

/** All that a server says before its first tick. */
export function greeting(welcome: Partial<Welcome> = {}): Uint8Array {
  const terms = { schema: null, limits: {}, tickRate: 30, heartbeat: 2000, timeout: 60_000 };
  const seat = { id: 1, secret: "s", epoch: "e", received: 0, handled: 0, sent: 0 };
  return concat([
    PREAMBLE,
    handshakeFrame("challenge", {}),
    handshakeFrame("welcome", { ...terms, ...seat, ...welcome }),
  ]);
}

export const TICK: Uint8Array = countFrame("tick", 0);
export const EMPTY_SNAPSHOT: Uint8Array = concat([RESET, TICK]);

/** Connects a real client to a server that is only `script`, which gets each link dialed. */
export function connectTo(
  net: VirtualNetwork,
  script: (link: VirtualPair) => void,
  options: ConnectOptions = {},
): Promise<Client> {
  const dial = () => {
    const link = net.pair();
    link.server.receive({ data() {}, closed() {} });
    net.platform.after(0, () => script(link));
    return Promise.resolve(link.client);
  };
  return openClient([{ url: "script", room: "", dial }], options, net.platform);
}
