// A server's queues by name, and the check of the option that names them.
import type { PropwireError } from "../../base/errors.ts";
import { quote, show } from "../../base/text.ts";
import { longestPrefix } from "../matching/room_names.ts";
import type { Settings } from "../settings.ts";
import { QueueRunner } from "./runner.ts";
import type { Venues } from "./starter.ts";
import type { Queue } from "./types.ts";

export class Queues {
  readonly #runners = new Map<string, QueueRunner>();

  constructor(queues: Readonly<Record<string, Queue>>, settings: Settings, venues: Venues) {
    const most = longestPrefix(settings.limits);
    for (const [name, queue] of Object.entries(queues)) {
      if (name === "" || name.length > most || name.startsWith("/") || name.endsWith("/")) {
        throw new TypeError(
          `serve's lobby expected a queue's name to have 1 to ${most} characters, with no slash at ` +
            `either end, received ${quote(name)}`,
        );
      }
      if (typeof queue !== "function") {
        throw new TypeError(
          `serve's lobby expected the queue ${quote(name)} to be a function, such as ranked() ` +
            `makes, received ${show(queue)}`,
        );
      }
      this.#runners.set(name, new QueueRunner(name, queue, settings, venues));
    }
  }

  get(name: string): QueueRunner | undefined {
    return this.#runners.get(name);
  }

  /** How many players wait in each. */
  get waiting(): Record<string, number> {
    return Object.fromEntries([...this.#runners].map(([name, { waiting }]) => [name, waiting]));
  }

  refuseAll(refusal: PropwireError): void {
    for (const runner of this.#runners.values()) runner.refuseAll(refusal);
  }
}
