// The list of a room's members.
import { printable } from "../../base/text.ts";
import type { MemberInfo } from "../contract.ts";
import { byId, make, setAttribute, setText, showIf } from "./dom.ts";
import { formatBytes, formatCount, formatTime } from "./format.ts";
import { VirtualRows } from "./virtual.ts";

/** From here on, a round trip (in ms) or a backlog (in bytes) is marked. */
const SLOW = 200;
const BEHIND = 64_000;

/** A member of a live room, or of a recording's roster. */
export interface Named {
  readonly id: number;
  readonly name: string | null | undefined;
}

export function nameOf({ id, name }: Named): string {
  return typeof name !== "string" ? `member ${id}` : printable(name);
}

function formatTags({ tags }: MemberInfo): string {
  const pairs = Object.entries(tags).map(([name, tag]) => `${name}=${[tag].flat().join("|")}`);
  return printable(pairs.join(" "));
}

/** What a row's buttons ask for. */
type Actions = Record<"view" | "dismiss", (member: MemberInfo) => void>;

export class Members {
  readonly #rows = new VirtualRows(byId("member-rows"), (row, index) => this.#fill(row, index));
  #members: readonly MemberInfo[] = [];
  #viewer: number | undefined;

  constructor(actions: Actions) {
    byId("member-rows").addEventListener("click", ({ target }) => {
      if (!(target instanceof HTMLButtonElement)) return;
      const member = this.#members[this.#rows.indexOf(target)!];
      actions[target.classList.contains("danger") ? "dismiss" : "view"](member);
    });
  }

  /** `viewer` is the member as whom the objects are shown. */
  update(members: readonly MemberInfo[], viewer: number | undefined): void {
    this.#viewer = viewer;
    byId("members").classList.toggle(
      "tagged",
      members.some(({ tags }) => Object.keys(tags).length > 0),
    );
    this.#members = members;
    setText(byId("member-count"), formatCount(members.length));
    showIf("members", members.length > 0);
    showIf("no-members", members.length === 0);
    this.#rows.update(members.length);
  }

  #fill(row: HTMLElement, index: number): void {
    if (row.children.length === 0) {
      row.append(
        make("span", "who", make("span", "note"), make("span")),
        make("span", "note"),
        make("span", "tags"),
        make("span"),
        make("span"),
        make("span", "number", make("button", "", "View as"), make("button", "danger", "Dismiss")),
      );
      for (const cell of row.children) cell.role = "cell";
    }
    const member = this.#members[index];
    const { id, address, connected, rtt, backlog } = member;
    const [who, where, tags, trip, queue, action] = row.children;
    setAttribute(who, "class", connected ? "who" : "who away");
    setText(who.children[0], `${id}`);
    setText(who.children[1], nameOf(member));
    setAttribute(who, "title", printable(address));
    setText(where, printable(address));
    setText(tags, formatTags(member));
    setAttribute(tags, "title", tags.textContent!);
    setText(trip, connected ? formatTime(rtt) : "away");
    setAttribute(trip, "class", connected && rtt < SLOW ? "number" : "number warning");
    setText(queue, formatBytes(backlog));
    setAttribute(queue, "class", backlog < BEHIND ? "number" : "number warning");
    setAttribute(action.children[0], "aria-label", `View as ${nameOf(member)}`);
    setAttribute(action.children[0], "aria-pressed", `${id === this.#viewer}`);
    setAttribute(action.children[1], "aria-label", `Dismiss ${nameOf(member)}`);
  }
}
