// The list of a room's recent events.
import { printable } from "../../base/text.ts";
import type { Happening } from "../contract.ts";
import { byId, make, showIf } from "./dom.ts";
import { type Named, nameOf } from "./members.ts";

const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const items = new WeakMap<Happening, HTMLElement>();

function itemFor({ time, type, name, from, detail }: Happening, sender?: Named): HTMLElement {
  return make(
    "li",
    type,
    make("time", "note", clock.format(time)),
    make("span", "tag", printable(name)),
    make("span", "note", from === null ? "server" : sender ? nameOf(sender) : `member ${from}`),
    Object.assign(make("span", "detail", detail), { title: detail }),
  );
}

/** Shows recent events, newest first. An item is made once, so that it can be read and copied. */
export function showEvents(events: readonly Happening[], members: readonly Named[]): void {
  const list = byId("events");
  showIf("events", events.length > 0);
  showIf("no-events", events.length === 0);
  for (const event of events.filter((event) => !items.has(event))) {
    items.set(event, itemFor(event, members.find(({ id }) => id === event.from)));
    list.prepend(items.get(event)!);
  }
  while (list.children.length > events.length) list.lastElementChild!.remove();
}
