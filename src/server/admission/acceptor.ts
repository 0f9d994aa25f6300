// Counts each new link against the server's limits, and starts its handshake.
import type { Limits } from "../../base/limits.ts";
import type { Link } from "../../base/link.ts";
import { rationed } from "../log.ts";
import type { Settings } from "../settings.ts";
import type { AddressLimits } from "./address_limits.ts";
import { type Arrival, Handshake, type HandshakeSteps } from "./handshake.ts";
import { serverClosing, TemporaryRefusal } from "./refusal.ts";

/** Links being turned away at once. Beyond that they are dropped without a word. */
const MOST_REFUSALS = 256;

export class Acceptor {
  readonly #settings: Settings;
  readonly #addresses: AddressLimits;
  readonly #steps: HandshakeSteps;
  readonly #logRefusal: (line: string) => void;
  /** Those under way, oldest first. */
  readonly #handshakes = new Set<Handshake>();
  /** Each with the function that stops counting it. */
  readonly #links = new Map<Link, () => void>();
  #refusals = 0;
  #linksGone: (() => void) | undefined;

  constructor(settings: Settings, addresses: AddressLimits, steps: HandshakeSteps) {
    this.#settings = settings;
    this.#addresses = addresses;
    this.#steps = steps;
    this.#logRefusal = rationed((line) => settings.logger.info?.(line), settings.platform);
  }

  accept(link: Link, arrival: Arrival): void {
    const { limits } = this.#settings;
    const exceeded = this.#addresses.exceeded(link.address);
    if (exceeded && this.#refusals >= MOST_REFUSALS) return link.abort();
    const uncount = exceeded ? () => void this.#refusals-- : this.#addresses.count(link.address);
    if (exceeded) this.#refusals++;
    this.#links.set(link, uncount);
    const handshake: Handshake = new Handshake(link, this.#settings, this.#steps, {
      countAs: (address) => this.#countAs(link, address),
      logRefusal: this.#logRefusal,
      done: () => this.#handshakes.delete(handshake),
      release: this.#release.bind(this, link),
    });
    if (exceeded) return handshake.start(arrival, this.#tooMany(exceeded));
    this.#handshakes.add(handshake);
    handshake.start(arrival);
    if (this.#handshakes.size > limits.handshakes) {
      // The oldest goes, so that peers who connect and say nothing cannot lock others out.
      this.#handshakes.values().next().value!.refuse(this.#tooMany("handshakes"));
    }
  }

  /** Counts a link from another server against its client's address. Throws if that has too many. */
  #countAs(link: Link, address: string): void {
    this.#links.get(link)!();
    const exceeded = this.#addresses.exceeded(address);
    this.#links.set(link, this.#addresses.count(address));
    if (exceeded) throw this.#tooMany(exceeded);
  }

  #tooMany(limit: keyof Limits): TemporaryRefusal {
    const most = this.#settings.limits[limit];
    return new TemporaryRefusal(
      "limit-exceeded",
      `The server has too many links: limits.${limit} is ${most}`,
    );
  }

  #release(link: Link): void {
    this.#links.get(link)?.();
    this.#links.delete(link);
    if (this.#links.size === 0) this.#linksGone?.();
  }

  refuseHandshakes(): void {
    for (const handshake of this.#handshakes) handshake.refuse(serverClosing());
  }

  closeLinks(): void {
    for (const link of this.#links.keys()) link.close();
  }

  /** Resolves once every link has ended. */
  async drained(): Promise<void> {
    if (this.#links.size > 0) await new Promise<void>((resolve) => this.#linksGone = resolve);
  }
}
