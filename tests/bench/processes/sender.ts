// A member that sends one kind of message as fast as it is let, and another that looks on.
import { costOf, WINDOW } from "../../../src/wire/flow.ts";
import { FRAME, typeOf } from "../../../src/wire/frame.ts";
import { FEATURES } from "../../../src/wire/handshake/handshake.ts";
import { receiptFrame } from "../../../src/wire/messages/upstream.ts";
import { RawClient } from "../../support/raw.ts";
import { until } from "../measure.ts";
import { KINDS, Maker } from "../stalls/messages.ts";
import { SETUPS } from "../stalls/rooms.ts";

/** It confirms what it is sent without decoding it, which leaves the machine to the server. */
class Sink {
  #bytes = 0;

  constructor(readonly raw: RawClient) {}

  confirm(): void {
    const { frames, messages, welcome, line } = this.raw;
    for (const frame of frames.splice(0)) {
      if (typeOf(frame) >= FRAME.tick) this.#bytes += frame.length;
    }
    const received = welcome!.sent + messages.length;
    line.write(receiptFrame({ ping: 0, bytes: this.#bytes, received }));
  }
}

const made = new Map<string, Uint8Array[]>();
let sinks: Sink[] = [];
let frames: Uint8Array[] = [];
let burst = 1;
let visit: (() => Promise<void>) | undefined;

/** The sender joins first, and so is `SENDER`. */
export async function join(url: string, setup: string, kind: string, quick: boolean) {
  const { options, features = FEATURES } = SETUPS[setup], typed = options?.schema !== undefined;
  const name = `${kind} ${typed}`, make = new Maker(typed, quick), way = KINDS[kind];
  frames = made.get(name) ?? way.frames?.(make) ?? [];
  burst = Math.min(way.burst ?? 1, make.steps);
  visit = way.visit && (() => way.visit!(url, make));
  made.set(name, frames);
  for (const named of [FEATURES, features]) {
    sinks.push(new Sink(await RawClient.connect(url, { login: { features: named } })));
  }
  for (const sink of sinks) sink.confirm();
}

/** Sends for at least `duration` ms. Returns how many messages, bursts or visits that was, and why any was refused. */
export async function send(duration: number): Promise<{ count: number; refusal?: string }> {
  const { raw } = sinks[0], end = performance.now() + duration;
  const timer = setInterval(() => sinks.forEach((sink) => sink.confirm()), 20);
  let count = 0;
  while (count < 3 || performance.now() < end) {
    if (visit) {
      count++;
      await visit();
      continue;
    }
    for (let more = burst - 1; more > 0; more--) raw.send(frames[more % frames.length]);
    const frame = frames[count++ % frames.length], number = raw.send(frame);
    // Nothing may follow a message that fills the window.
    if (costOf(frame) >= WINDOW / 2) {
      await until("an answer", () => raw.handled >= number || !raw.line.open);
    }
    await raw.sync();
    if (!raw.line.open) throw new Error(`The sender was closed: ${raw.farewell?.message}`);
  }
  // This one waits until the last is paid for.
  await raw.sync();
  clearInterval(timer);
  for (const message of raw.messages) {
    if (message.type === "denied") return { count, refusal: message.reason };
    if (message.type === "failure") return { count, refusal: message.message };
  }
  return { count };
}

export async function leave(): Promise<void> {
  for (const { raw } of sinks) await raw[Symbol.asyncDispose]();
  sinks = [];
}
