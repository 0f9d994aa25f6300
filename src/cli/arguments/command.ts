// What every command shares: its definition, its help and the checks of its arguments.
import { quote } from "../../base/text.ts";
import { UsageError } from "../output/errors.ts";
import { type Flags, parseFlags, SWITCH, type Values } from "./flags.ts";
import { columns, print } from "../output/terminal.ts";
import { invocation } from "../shared/runtime.ts";
import { VERSION } from "../version.ts";

/** Runs a command to its end. It fails by rejecting. */
export type Command = (name: string, args: readonly string[]) => Promise<void>;

/** What a command takes and does. */
interface Definition<F extends Flags> {
  /** The pattern of its operands, such as "[URL] ID". */
  readonly operands: string;
  /** The most operands that it takes, unless `run` counts them. */
  readonly most?: number;
  /** The lines of its help between the usage and the flags. */
  readonly about: readonly string[];
  readonly flags: F;
  run(flags: Values<F>, operands: string[]): Promise<void>;
}

const COMMON = {
  help: { ...SWITCH, help: "Print this help" },
  version: { ...SWITCH, help: "Print the version" },
};

function helpFor(flags: Flags): string[] {
  return columns(
    Object.entries(flags).map(([name, { placeholder = "", help, standard, variable }]) => {
      const notes = [variable && `or set ${variable}`, standard && `default ${standard}`];
      const otherwise = notes.filter(Boolean).join("; ");
      return [`--${name} ${placeholder}`, otherwise ? `${help} (${otherwise})` : help];
    }),
  );
}

/** A command that checks its arguments, and answers `--help` and `--version`. */
export function defineCommand<F extends Flags>(definition: Definition<F>): Command {
  const { operands, most = Infinity, about } = definition;
  const flags = { ...definition.flags, ...COMMON };
  return async (name, args) => {
    const [values, given] = parseFlags(args, flags, operands);
    const usage = [invocation(name), operands, "[flags]"].filter(Boolean).join(" ");
    if (values.help) return await print(`Usage: ${usage}`, "", ...about, "", ...helpFor(flags));
    if (values.version) return await print(`propwire ${VERSION}`);
    if (given.length > most) {
      throw new UsageError(`Did not expect ${quote(given[most])}. Usage: ${usage}`);
    }
    await definition.run(values as Values<F>, given);
  };
}
