// The page's clients: one in the lobby, one in the reflection of the room looked at, and perhaps one
// in that of what a member sees.
import type { PropwireError } from "../../base/errors.ts";
import type { Client } from "../../client/types.ts";
import type { CallOptions, RequestArguments } from "../../model/messages.ts";
import type { RequestName, RequestOutput, Schema } from "../../schema/schema.ts";
import { DATA, type Listing, LOBBY, viewName } from "../contract.ts";
import type { lobbySchema } from "../schema.ts";
import { sortable } from "./row.ts";
import { Scene } from "./scene.ts";

type Lobby = typeof lobbySchema;
/** A queue, and how many players wait in it on this server. */
export type QueueListing = readonly [name: string, waiting: number];
export type LobbyClient = Client<Lobby>;
type Connect = typeof import("../../browser/mod.ts").connect;

const RETRY_PAUSE = 1000;
const CONNECT_TIMEOUT = 10_000;
/** The refusals that trying again would not cure. */
const FINAL = ["bad-password", "unauthorized", "unsupported", "rate-limit", "version-mismatch"];

/** The failures of a request that leave open what became of it. */
const UNANSWERED = ["closed", "connection-lost", "timeout"];

function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE));
}

export class Session {
  /** After its link is lost, each stays until there is another, so that the page can show it. */
  lobby: LobbyClient | undefined;
  scene: Scene | undefined;
  /** The member as whom the user wants to see the scene, and what it sees, once that has come. */
  viewer: number | undefined;
  view: Scene | undefined;
  readonly #connect: Connect;
  /** Kept in memory only. */
  #password: string | undefined;
  #dialing = false;

  constructor(connect: Connect) {
    this.#connect = connect;
  }

  get live(): boolean {
    return this.lobby?.status === "connected" && this.scene?.client.status !== "reconnecting";
  }

  /** The server's queues, and how many players wait in each. */
  get queues(): QueueListing[] {
    return [...this.lobby?.model ?? []].flatMap((object) =>
      object.get("queues") as QueueListing[] ?? []
    );
  }

  /** The server's rooms, those open here first. */
  get rooms(): Listing[] {
    const listings = [...this.lobby?.model ?? []].flatMap((object) => {
      const listing = object.get(DATA) as Listing | undefined;
      return listing
        ? { listing, order: `${listing.serial ? 0 : 1}${sortable(listing.name)}` }
        : [];
    });
    return listings.sort((a, b) => a.order < b.order ? -1 : 1).map(({ listing }) => listing);
  }

  /** Makes a request now or never. Rejects in words for the page's user. */
  async ask<Name extends RequestName<Lobby>>(
    name: Name,
    ...input: RequestArguments<Lobby, Name, CallOptions>
  ): Promise<RequestOutput<Lobby, Name>> {
    // Only a scene that is connected shows that its serial still means the same room.
    if (this.lobby?.status !== "connected" || this.scene?.client.status !== "connected") {
      throw new Error(
        "Not connected to the server, so nothing was done. Try again once it is Live.",
      );
    }
    try {
      return await this.lobby.requests.call(name, ...input);
    } catch (error) {
      if (!UNANSWERED.includes((error as PropwireError).code)) throw error;
      const doubt = name === "read" ? "" : ", so this may or may not take effect";
      throw new Error(`The server did not answer${doubt}.`, { cause: error });
    }
  }

  #join<S extends Schema>(room: string | number): Promise<Client<S>> {
    const url = new URL(`ws/${room}`, location.href);
    // A client that resumes would deliver its requests then, when the user has long given them up.
    const reconnect = room !== LOBBY;
    return this.#connect(url, { password: this.#password, timeout: CONNECT_TIMEOUT, reconnect });
  }

  /** Stays in the lobby, through restarts of the server too. Resolves to the refusal that ends it. */
  async run(password: string | undefined): Promise<PropwireError> {
    this.#password = password;
    while (true) {
      try {
        // The scene stays. If the server has restarted it cannot resume, and `follow` replaces it.
        const lobby: LobbyClient = this.lobby = await this.#join(LOBBY);
        await lobby.closed;
      } catch (error) {
        if (FINAL.includes((error as PropwireError).code)) {
          this.#leaveScene();
          this.lobby = undefined;
          return error as PropwireError;
        }
        await pause();
      }
    }
  }

  #leaveScene(): void {
    this.scene?.client.close();
    this.scene = this.viewer = undefined;
    this.#leaveView();
  }

  #leaveView(): void {
    this.view?.client.close();
    this.view = undefined;
  }

  async #followViewer(whole: Scene): Promise<void> {
    const { viewer: member, view } = this;
    if (view && (view.view!.member !== member || view.view!.whole !== whole)) this.#leaveView();
    if (member === undefined || (this.view && this.view.client.status !== "closed")) return;
    const client = await this.#join(viewName(whole.serial, member));
    if (whole === this.scene) this.view = new Scene(client, whole.serial, { member, whole });
    else client.close();
  }

  /** Takes a step towards showing the room with this serial. To be called again and again. */
  async follow(serial: number | undefined): Promise<void> {
    const { lobby, scene } = this;
    if (this.#dialing || lobby?.status !== "connected") return;
    if (scene?.serial !== serial) this.#leaveScene();
    if (serial === undefined) return;
    this.#dialing = true;
    try {
      if (this.scene && this.scene.client.status !== "closed") await this.#followViewer(this.scene);
      else {
        const client = await this.#join(serial);
        this.viewer = undefined;
        if (lobby === this.lobby) this.scene = new Scene(client, serial);
        else client.close();
      }
    } catch {
      // The room has closed or the server has gone, and the lobby is about to say which.
      await pause();
    }
    this.#dialing = false;
  }
}
