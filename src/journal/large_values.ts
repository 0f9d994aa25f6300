// The large values that a log has, and the patches to them that go into its next record.
import { Writer } from "../base/writer.ts";
import type { ServerColumn } from "../model/columns/server_column.ts";
import { FEW_RESIZES } from "../wire/patches/patch.ts";
import { Basis } from "./basis.ts";

/** Moving a list's items takes about one part in this many of going through them. */
const SHIFTS_PER_PASS = 128;

export class LargeValues {
  /** By slot, and then by key. */
  readonly #bases = new Map<number, Map<string, Basis>>();
  #patches = new Writer();
  #effort = 0;

  get any(): boolean {
    return this.#bases.size > 0;
  }

  /** The log is being given a slot's present value. */
  note(column: ServerColumn, slot: number): void {
    const bases = this.#bases.get(slot) ?? new Map<string, Basis>();
    this.#bases.set(slot, bases.set(column.key, new Basis(column, slot)));
  }

  forget(key: string, slot: number): void {
    const bases = this.#bases.get(slot);
    if (bases?.delete(key) && bases.size === 0) this.#bases.delete(slot);
  }

  forgetObject(slot: number): void {
    this.#bases.delete(slot);
  }

  /** Brings the log up to a slot's present value. Returns false if that takes the value itself. */
  patch(column: ServerColumn, slot: number): boolean {
    const basis = this.#bases.get(slot)?.get(column.key);
    if (basis === undefined) return false;
    const writer = this.#patches, effort = { rebuilt: 0, shifts: 0 };
    const head = (): void => {
      writer.text(column.key);
      writer.uint(slot);
    };
    if (basis.write(writer, column, slot, head, effort) === "whole") return false;
    const { rebuilt, shifts } = effort;
    const passes = shifts >= FEW_RESIZES ? 1 : shifts / SHIFTS_PER_PASS;
    this.#effort += rebuilt + (passes && passes * column.weight(slot));
    this.note(column, slot);
    return true;
  }

  /** The content of the section with the patches since the last call, and what they take to apply. */
  take(): { patches: Uint8Array; effort: number } {
    const taken = { patches: this.#patches.take(), effort: this.#effort };
    this.#patches = new Writer();
    this.#effort = 0;
    return taken;
  }
}
