// Deletes a cluster's rooms: on request, by the node that has the room, and for their age.
import { type ErrorCode, messageOf, PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { failure } from "../../journal/failure.ts";
import { keyOf } from "../nats/keys.ts";
import type { Node } from "../node.ts";
import { COMMAND } from "../options.ts";

/** The longest that a node may take to close a room, with its handlers, and delete it, in ms. */
const DELETE_TIME = 30_000;
const PAUSE = 100;

type Answer = { deleted: boolean } | { code: ErrorCode; message: string };

export class Deletions {
  readonly #node: Node;
  #deleteHere: ((room: string) => Promise<boolean>) | undefined;
  #upgraded: number | undefined;

  constructor(node: Node) {
    this.#node = node;
  }

  /** Never rejects: a full stream is no reason not to start, and only makes rooms expire later. */
  async start(): Promise<void> {
    // A newer command may be run against a cluster long before that is upgraded.
    if (this.#node.layout.settings.advertise === COMMAND) return;
    await this.#upgradeDate().catch(() => {});
  }

  /** When a release that lets rooms expire first ran here. No room counts as older than that. */
  async #upgradeDate(): Promise<number> {
    const { layout } = this.#node;
    const subject = layout.subject("cluster", "upgraded");
    while (this.#upgraded === undefined) {
      this.#upgraded = (await layout.rooms.next(subject, 1))?.date;
      if (this.#upgraded === undefined) await layout.rooms.put(subject, Uint8Array.of(1));
    }
    return this.#upgraded;
  }

  /** NATS dates each entry, and opening and closing a room each write one. */
  async expire(room: string, before: number): Promise<boolean> {
    const node = this.#node;
    if (await node.insist(() => this.#upgradeDate()) >= before) return false;
    const head = await node.head(await keyOf(room));
    if (head && (head.date >= before || await node.holder(head))) return false;
    const log = head && await node.openUnchanged(room, head);
    if (!head || !log) return false;
    // Its node died with the room open, at a time that is not known. Closing it dates it anew.
    const closed = head.kind === "release";
    await (closed ? log.delete() : log.close());
    return closed;
  }

  listen(deleteHere: (room: string) => Promise<boolean>): void {
    const { layout, lease } = this.#node;
    this.#deleteHere = deleteHere;
    const answer = async (room: () => string): Promise<Answer> => {
      try {
        return { deleted: await deleteHere(room()) };
      } catch (error) {
        const code = error instanceof PropwireError ? error.code : "store-failed";
        return { code, message: messageOf(error) };
      }
    };
    layout.broker.connection.subscribe(layout.subject("delete", lease.node), {
      callback(error, question) {
        if (error) return;
        // If the answer cannot be sent, the asker tries again.
        answer(() => question.json()).then((it) => question.respond(JSON.stringify(it)))
          .catch(() => {});
      },
    });
  }

  /** A room may move meanwhile, or be held by a dead node until its lease ends, so this repeats. */
  async deleteAnywhere(room: string): Promise<boolean> {
    const node = this.#node, { layout } = node;
    const key = await keyOf(room);
    const deadline = performance.now() + 2 * layout.settings.lease;
    for (;;) {
      const head = await node.head(key);
      const holder = await node.holder(head);
      try {
        return await (holder ? this.#ask(head!.node, holder, room) : this.#deleteHere!(room));
      } catch (error) {
        const final = error instanceof PropwireError && error.code === "unsupported";
        if (final || performance.now() > deadline) throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
    }
  }

  async #ask(holder: string, url: string, room: string): Promise<boolean> {
    const { layout } = this.#node;
    const reply = await layout.broker.connection
      .request(layout.subject("delete", holder), JSON.stringify(room), { timeout: DELETE_TIME })
      .catch((error) => {
        throw failure(
          `Cannot delete room ${quote(room)}: it is open on ${url}, which does not answer. ` +
            "If that node runs an older release, upgrade it",
          error,
        );
      });
    const answer = reply.json<Answer>();
    if ("deleted" in answer) return answer.deleted;
    throw new PropwireError(answer.code, answer.message);
  }
}
