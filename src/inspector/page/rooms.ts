// The list of rooms, and the page's address that names one.
import { printable } from "../../base/text.ts";
import type { Listing } from "../contract.ts";
import { byId, fillList, make, setAttribute, setText, showIf } from "./dom.ts";
import { formatCount, formatRoom } from "./format.ts";
import type { QueueListing } from "./session.ts";

/** The name of the room in the page's address, if it names one. */
export function namedRoom(): string | undefined {
  return new URLSearchParams(location.hash.slice(1)).get("room") ?? undefined;
}

export function linkTo(room: string): string {
  return `#${new URLSearchParams({ room })}`;
}

/** A room's URL, as an argument for a shell. */
function urlOf(room: string): string {
  // Anyone may name a room, so nothing that a shell would act on is left in what is to be pasted.
  const path = encodeURIComponent(room)
    .replace(/[!'()*~]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);
  const server = new URL("..", location.href).href.replace("http", "ws").slice(0, -1);
  const url = `${server}${path && `/${path}`}`;
  return url.includes("[") ? `"${url}"` : url;
}

/** Shows the commands that put objects in a room. A server on Node or Bun rewrites their start. */
export function showCommands(room: string): void {
  const url = urlOf(room);
  const isDefault = /^ws:\/\/(127\.0\.0\.1|localhost):7420$/.test(url);
  for (const place of document.querySelectorAll(".set-command")) {
    setText(place, `deno task set ${isDefault ? "" : `${url} `}orc hp 10`);
  }
  for (const place of document.querySelectorAll(".demo-command")) {
    setText(place, `deno task demo ${url}`);
  }
}

function describe({ serial, objects, members }: Listing): string {
  if (serial !== undefined) {
    return `${formatCount(objects!, "object")} · ${formatCount(members, "member")}`;
  }
  return members > 0 ? `elsewhere · ${formatCount(members, "member")}` : "stored";
}

export function showRooms(rooms: readonly Listing[], current: string | undefined): void {
  const create = () =>
    make("a", "", make("span", "label"), make("span", "note"), make("span", "note listed"));
  setText(byId("room-count"), formatCount(rooms.length));
  fillList(byId("rooms"), rooms, create, (link, room) => {
    setAttribute(link, "href", linkTo(room.name));
    setAttribute(link, "class", room.serial === undefined ? "closed" : "open");
    setAttribute(link, "aria-current", room.name === current ? "page" : undefined);
    setText(link.children[0], formatRoom(room.name));
    setText(link.children[1], describe(room));
    setText(link.children[2], printable(room.listed ?? ""));
  });
}

export function showQueues(queues: readonly QueueListing[]): void {
  const create = () => make("div", "queue", make("span", "label"), make("span", "note"));
  showIf("queues-title", queues.length > 0);
  fillList(byId("queues"), queues, create, (row, [name, waiting]) => {
    setText(row.children[0], formatRoom(name));
    setText(row.children[1], `${formatCount(waiting, "player")} waiting`);
  });
}

/** Says why there is no room to show. */
export function explainAbsence(name: string | undefined, room: Listing | undefined): void {
  const title = name === undefined ? "No room is open yet" : `${formatRoom(name)} is not open here`;
  const elsewhere = room !== undefined && room.members > 0;
  setText(byId("no-room-title"), title);
  setText(
    byId("no-room-text"),
    elsewhere
      ? "Another server of the cluster has it. Open the inspector of that server."
      : "A room opens when a client joins it. Run this in a terminal to fill it with objects that move:",
  );
  showIf("no-room-commands", !elsewhere);
}
