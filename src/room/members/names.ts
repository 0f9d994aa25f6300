// Members' names: which are accepted, and which count as the same.
import { PropwireError } from "../../base/errors.ts";
import { printable, quote } from "../../base/text.ts";

/** ASCII words with single spaces between them, as most names are. A queue folds thousands at once. */
const PLAIN = /^[!-~]+(?: [!-~]+)*$/;

/** What two names have in common if people would take them for the same. */
export function foldName(name: string): string {
  if (PLAIN.test(name)) return name.toLowerCase();
  // Invisible characters go first, since one between a letter and its accent keeps them apart.
  const visible = name.replace(/\p{Default_Ignorable_Code_Point}/gu, "").normalize("NFKC");
  // Lower, upper, lower: so that ẞ, ß and ss all meet.
  const folded = visible.toLowerCase().toUpperCase().toLowerCase().normalize("NFKC");
  return folded.replace(/\s+/g, " ").trim();
}

/** A name as the room keeps it; `undefined` for none. Throws a refusal if it cannot be one. */
export function acceptedName(given: string | undefined, nameLength: number): string | undefined {
  const name = given?.trim();
  if (!name) return undefined;
  if (name.length > nameLength) {
    throw new PropwireError(
      "limit-exceeded",
      `The name ${quote(name)} is too long: use at most ${nameLength} characters`,
    );
  }
  if (printable(name) !== name || foldName(name) === "") {
    throw new PropwireError(
      "unauthorized",
      `The name ${quote(name)} has control characters or shows as nothing: choose another`,
    );
  }
  return name;
}
