// What follows a login: the client is identified, and then given to its room.
import { PropwireError } from "../../base/errors.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Applicant, Identity } from "./authenticator.ts";

/** Each refuses by rejecting. */
export interface AdmissionSteps {
  identify(applicant: Applicant): Promise<Identity>;
  /**
   * It gives the room to dial instead, if the client's member was transferred. `admitted` is
   * called in the very step in which a newcomer becomes a member.
   */
  place(applicant: Applicant, identity: Identity, admitted?: () => void): Promise<Matched | void>;
}

export async function enter(applicant: Applicant, steps: AdmissionSteps): Promise<Matched | void> {
  if (applicant.login.match !== undefined) {
    throw new PropwireError("unsupported", "Cannot match: the server's challenge did not offer it");
  }
  const identity = await steps.identify(applicant);
  if (applicant.framed.open) return await steps.place(applicant, identity);
}
