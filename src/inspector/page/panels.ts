// Everything that the page shows of one room.
import type { MemberInfo } from "../contract.ts";
import { Charts } from "./charts.ts";
import { closeDialogs, dismissMember, editProperty } from "./dialogs.ts";
import { byId, setText, showIf } from "./dom.ts";
import { showEvents } from "./events.ts";
import { Members, nameOf } from "./members.ts";
import { Objects } from "./objects.ts";
import type { Scene } from "./scene.ts";
import type { Session } from "./session.ts";

export class Panels {
  readonly #charts = new Charts();
  readonly #objects: Objects;
  readonly #members: Members;
  readonly #session: Session;
  #scene: Scene | undefined;
  /** The scene whose objects are shown: the same, or a member's view of it. */
  #shown: Scene | undefined;
  /** The name of the last room shown. */
  #room: string | undefined;
  #ticks = -1;
  /** What the last tick left to do. One step is taken in each frame, so that no frame is long. */
  #steps: ((now: number) => void)[] = [];

  constructor(session: Session) {
    this.#session = session;
    this.#objects = new Objects(({ id }, key) => editProperty(session, this.#scene!, id, key));
    this.#members = new Members({
      view: ({ id }) => session.viewer = session.viewer === id ? undefined : id,
      dismiss: (member) => dismissMember(session, this.#scene!, member),
    });
    byId("viewer").addEventListener("click", () => session.viewer = undefined);
  }

  /** `room` is the name of the scene's room. After a restart, the same room has another scene. */
  frame(scene: Scene | undefined, room: string | undefined, now: number): void {
    const fresh = scene !== this.#scene;
    if (fresh) {
      this.#scene = scene;
      this.#shown = undefined;
      this.#steps = [];
      this.#objects.reset();
      closeDialogs();
    }
    if (scene === undefined) return;
    if (fresh && room !== this.#room) {
      this.#room = room;
      this.#objects.clearSearch();
    }
    const { view } = this.#session, shown = view?.view?.whole === scene ? view : scene;
    const turned = shown !== this.#shown;
    if (turned) this.#objects.map.reset();
    this.#shown = shown;
    const ticks = scene.client.stats.ticks + (shown === scene ? 0 : shown.client.stats.ticks);
    if (turned || (ticks !== this.#ticks && this.#steps.length === 0)) {
      this.#ticks = ticks;
      this.#steps = [
        (now) => this.#objects.update(shown, now),
        (now) => this.#objects.map.update(scene.summary.keys, now),
        () => {
          const { members, events, samples, summary } = scene;
          this.#showViewer(members, shown.view?.member);
          this.#members.update(members, shown.view?.member);
          showEvents(events, members);
          this.#charts.update(samples, summary);
        },
      ];
    }
    for (const step of this.#steps.splice(0, turned ? Infinity : 1)) step(now);
    this.#objects.map.frame(now);
  }

  #showViewer(members: readonly MemberInfo[], id: number | undefined): void {
    const viewer = members.find((member) => member.id === id);
    if (!members.some((member) => member.id === this.#session.viewer)) {
      this.#session.viewer = undefined;
    }
    showIf("viewer", viewer !== undefined);
    if (viewer !== undefined) setText(byId("viewer"), `as ${nameOf(viewer)} sees them`);
  }
}
