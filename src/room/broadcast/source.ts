// A live broadcast as those who serve it see it, wherever its room is.
import type { Farewell } from "../../wire/messages/downstream.ts";
import type { BroadcastTerms } from "../../wire/recording/format.ts";
import type { BroadcastTick, Present } from "./tick.ts";

/** What a source tells. Neither is called from within `follow`. */
export interface Follower {
  /** These ticks may be shown now. The source's `present` includes them already. */
  show(ticks: readonly BroadcastTick[]): void;
  /** Nothing follows. Spectators are told this, and redial if it is `temporary`. */
  end(farewell: Farewell): void;
}

/** It gives out nothing that is newer than its delay, so whoever has it may pass all of it on. */
export interface BroadcastSource {
  readonly terms: BroadcastTerms;
  /** The most spectators on one server. */
  readonly max: number;
  /** Whether ticks come in batches, which a spectator is to spread out again. */
  readonly batched: boolean;
  /** It may be empty until the first `show`. */
  readonly present: Pick<Present, "ticks" | "frames">;
  /** The room's clock, delayed as the ticks are. */
  now(): number;
  /** Returns a function that ends the following. */
  follow(follower: Follower): () => void;
}
