// The `demo` command: objects that move, on a server of its own or on a running one.
import { connect } from "../../../connect/connect.ts";
import { defineCommand } from "../../arguments/command.ts";
import { integer } from "../../arguments/flags.ts";
import { JOIN_FLAGS, joinOptions, urlOf } from "../../shared/join_flags.ts";
import { giveUpFiles } from "../../shared/runtime.ts";
import { stopSignal } from "../../shared/signals.ts";
import { fill } from "./fill.ts";
import { drawInTerminal } from "./terminal.ts";

export const command = defineCommand({
  operands: "[URL]",
  most: 1,
  about: [
    "Without a URL, starts a server, a publisher and a view, and draws what the view sees.",
    "With one, fills that room of a running server with objects that move, until Ctrl-C.",
  ],
  flags: {
    seconds: { ...integer(1, 3600), help: "How long it runs (default 6 without a URL)" },
    ...JOIN_FLAGS,
  },
  async run(flags, [operand]) {
    if (operand === undefined) {
      giveUpFiles();
      return await drawInTerminal(flags.seconds ?? 6, stopSignal());
    }
    await using client = await connect(urlOf(operand), { ...joinOptions(flags), reconnect: false });
    await fill(client, flags.seconds ?? Infinity, stopSignal());
  },
});
