// Which node matches for a prefix. The post is claimed as a room is, and lasts as long as the lease.
import { storeFailed } from "../../journal/failure.ts";
import type { Fence } from "../logs/fence.ts";
import type { Lease } from "./lease.ts";

/** Clients choose prefixes freely, so they share this many posts, which bounds what NATS keeps. */
const POSTS = 64;

/** The key of a prefix's post. No room's key starts with this letter. */
function postOf(prefix: string): string {
  let hash = 0;
  for (let at = 0; at < prefix.length; at++) hash = (hash * 31 + prefix.charCodeAt(at)) % 65521;
  return `m${hash % POSTS}`;
}

/** Takes a key, or gives the URL of the other node that has it. */
type Claim = (key: string) => Promise<Fence | string>;

export class Matchmakers {
  readonly #lease: Lease;
  readonly #claim: Claim;
  readonly #elsewhere: (key: string) => Promise<string | undefined>;
  readonly #held = new Map<string, { fence: Fence; term: number }>();
  readonly #claims = new Map<string, Promise<string | undefined>>();
  #resigned = false;

  /** `elsewhere` gives the URL of another node that has a key, or else of one that could take it. */
  constructor(lease: Lease, claim: Claim, elsewhere: (key: string) => Promise<string | undefined>) {
    this.#elsewhere = elsewhere;
    this.#lease = lease;
    this.#claim = claim;
  }

  holds(prefix: string): boolean {
    return this.#lease.held && this.#held.get(postOf(prefix))?.term === this.#lease.term;
  }

  /** The URL of the other node that has the post. If none has, this one takes it. */
  async route(prefix: string): Promise<string | undefined> {
    if (this.#resigned) {
      const url = await this.#elsewhere(postOf(prefix));
      if (url === undefined) throw storeFailed("Cannot match: this node is closing");
      return url;
    }
    if (this.holds(prefix)) return undefined;
    const post = postOf(prefix);
    if (!this.#claims.has(post)) {
      this.#claims.set(post, this.#take(post).finally(() => this.#claims.delete(post)));
    }
    return await this.#claims.get(post);
  }

  async #take(post: string): Promise<string | undefined> {
    const { term } = this.#lease;
    const fence = await this.#claim(post);
    if (typeof fence === "string") return fence;
    if (!this.#resigned) return void this.#held.set(post, { fence, term });
    await fence.write("release", 0);
    throw storeFailed("Cannot match: this node is closing");
  }

  /** Gives up every post, so that the others need not wait for this node to close. Never rejects. */
  async resign(): Promise<void> {
    this.#resigned = true;
    const held = [...this.#held.values()];
    this.#held.clear();
    await Promise.allSettled(held.map(({ fence }) => fence.write("release", 0)));
  }
}
