// Decides whether a client that comes back is the member it says it is, and takes it back.
import { PropwireError } from "../../base/errors.ts";
import type { Rules } from "../../model/rules.ts";
import type { Catalog } from "../../schema/catalog.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Resume } from "../../wire/handshake/handshake.ts";
import { sameSecret } from "../../wire/handshake/password.ts";
import { arrivedWith, needsOf, type Traveller } from "../remote/travel.ts";
import { checkSchema } from "./admission.ts";
import type { Features, Presence } from "./presence.ts";
import type { Roster } from "./roster.ts";

/** A client that has passed its server's checks, and wants to resume. */
interface Returner extends Traveller {
  readonly catalog: Catalog;
  readonly address: string;
  readonly features: Features;
  readonly resume: Resume;
  /** The digest of `resume.secret`. */
  readonly secret: Uint8Array;
}

/** The refusal for a client that resumes as a member whom nobody knows. */
export function unknownMember(): PropwireError {
  return new PropwireError(
    "connection-lost",
    "The server no longer knows this client; it may have restarted without a store. Connect anew",
  );
}

export class Resuming {
  readonly #rules: Pick<Rules, "catalog">;
  readonly #roster: Roster;
  readonly #presence: Pick<Presence, "reconnect" | "forgo">;

  constructor(
    rules: Pick<Rules, "catalog">,
    roster: Roster,
    presence: Pick<Presence, "reconnect" | "forgo">,
  ) {
    this.#rules = rules;
    this.#roster = roster;
    this.#presence = presence;
  }

  /** A client says that it will not resume. Ignored unless `secret` is the digest of its secret. */
  forgo(id: number, secret: Uint8Array): void {
    const member = this.#roster.members.get(id);
    if (member !== undefined && sameSecret(member.secret, secret)) this.#presence.forgo(member);
  }

  /** Throws a refusal, or takes over the link. */
  accept(link: FramedLink, returner: Returner): void {
    const { catalog, address, features, resume, secret } = returner;
    const { members, departures, epoch } = this.#roster;
    let member = members.get(resume.id);
    if (member === undefined || !sameSecret(member.secret, secret)) {
      member = arrivedWith(members, secret, (member) => member.secret);
    }
    if (member === undefined || member.stage === "admitted") {
      // By its secret, since a client that follows a transfer has the id of another room.
      const departed = [...departures.values()].findLast((it) => sameSecret(it.secret, secret));
      if (departed === undefined) throw unknownMember();
      throw new PropwireError(departed.reason, departed.message);
    }
    checkSchema(catalog, this.#rules.catalog);
    const continued = member.outbox.epochs.includes(resume.epoch);
    member.travel.needs = needsOf(returner);
    if (resume.id === member.id && (continued || resume.epoch === epoch)) {
      member.outbox.confirm(resume.received);
    }
    member.address = address;
    this.#presence.reconnect(member, link, resume.secret, features, continued);
  }
}
