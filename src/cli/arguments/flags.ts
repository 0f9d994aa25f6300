// The kinds of flags, and their parser.
import { readFileSync } from "node:fs";
import { quote } from "../../base/text.ts";
import { decodeText } from "../../store/json_file.ts";
import { UsageError } from "../output/errors.ts";
import { withFile } from "../shared/files.ts";
import { environment } from "../shared/runtime.ts";

/** What a flag's value may be. */
export interface Kind<Value> {
  /** Stands for the value in the help. A switch has none. */
  readonly placeholder?: string;
  /** The words for an error. */
  readonly expected: string;
  /** The value that `text` stands for, or `undefined` if it is not one. */
  read(text: string): Value | undefined;
}

/** One flag of a command. */
interface Flag<Value = unknown> extends Kind<Value> {
  readonly help: string;
  /** The value when neither the flag nor its variable is given. */
  readonly standard?: Value;
  /** The environment variable that stands in for the flag. */
  readonly variable?: string;
}

/** A command's flags, by name without the dashes. */
export type Flags = Readonly<Record<string, Flag>>;

/** What was given for each flag. */
export type Values<F extends Flags> = {
  readonly [Name in keyof F]: F[Name] extends { standard: unknown }
    ? NonNullable<ReturnType<F[Name]["read"]>>
    : ReturnType<F[Name]["read"]>;
};

/** A flag that takes no value. */
export const SWITCH: Kind<true> = { expected: "no value", read: () => undefined };

/** Any text but the empty one, which is what a shell makes of a variable that is not set. */
export function text(placeholder: string): Kind<string> {
  return { placeholder, expected: `a value, as ${placeholder}`, read: (text) => text || undefined };
}

/** One or more items, with commas between them. */
export function list(placeholder: string): Kind<string[]> {
  return {
    placeholder,
    expected: `a value, as ${placeholder}, or several with commas between them`,
    read(text) {
      const items = text.split(",").map((item) => item.trim());
      return items.includes("") ? undefined : items;
    },
  };
}

/** A whole number in decimal digits. */
export function integer(least: number, most: number, placeholder = "N"): Kind<number> {
  const unit = placeholder === "MS" ? "a number of milliseconds" : "an integer";
  return {
    placeholder,
    expected: `${unit} from ${least} to ${most}`,
    read: (text) => /^\d+$/.test(text) && +text >= least && +text <= most ? +text : undefined,
  };
}

const UNITS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A time in ms. It needs its unit, since a slip there could be off by millions. */
export const DURATION: Kind<number> = {
  placeholder: "TIME",
  expected: "a whole number and its unit (s, m, h or d), such as 30d",
  read(text) {
    const [, count, unit] = /^([1-9]\d{0,7})([smhd])$/.exec(text) ?? [];
    return unit ? +count * UNITS[unit] : undefined;
  },
};

/** One of a few words. */
export function oneOf<const Word extends string>(...words: Word[]): Kind<Word> {
  return {
    placeholder: words.join("|"),
    expected: `one of ${words.join(", ")}`,
    read: (text) => words.find((word) => word === text),
  };
}

/** The secret in the file that `VARIABLE_FILE` names, as Docker and systemd hand secrets over. */
function fromFile(variable: string): string | undefined {
  const path = variable.startsWith("PROPWIRE_") ? environment(`${variable}_FILE`) : undefined;
  return path && withFile(`use ${variable}_FILE`, path, () => {
    const secret = decodeText(readFileSync(path)).trim();
    // An empty password would leave the server open.
    if (!/^[^\r\n]+$/.test(secret)) throw new Error("expected one line that is not empty");
    return secret;
  });
}

/** The value of the variable that stands in for `flag`, if it is set. */
function fromVariable({ variable, read, expected }: Flag): unknown {
  const text = variable && (environment(variable) ?? fromFile(variable));
  if (text === undefined) return undefined;
  const value = read(text);
  if (value !== undefined) return value;
  throw new UsageError(`The variable ${variable} must be ${expected}, received ${quote(text)}`);
}

function unknownFlag(given: string, flags: Flags, operands: string): UsageError {
  const bare = (flag: string) => flag.replace(/[-_]/g, "").toLowerCase();
  const name = bare(given);
  const near = Object.keys(flags).find((flag) =>
    bare(flag).startsWith(name) || name.startsWith(bare(flag))
  );
  let advice = near === undefined ? "See --help" : `Did you mean --${near}?`;
  if (operands.startsWith("[URL]") && ["url", "host", "port", "room"].includes(name)) {
    advice = "Put a URL first, such as tcp://127.0.0.1:7420/lobby";
  } else if (near === undefined && operands.endsWith("VALUE")) {
    advice += ", or put -- ahead of text that starts with a dash";
  }
  return new UsageError(`There is no flag ${quote(given)}. ${advice}`);
}

/**
 * Parts `args` into flags and operands. `parseArgs` of node:util would take -1.5 for three flags.
 * `operands` is their pattern in the help.
 */
export function parseFlags<F extends Flags>(
  args: readonly string[],
  flags: F,
  operands: string,
): [Values<F>, string[]] {
  const values = new Map<string, unknown>();
  const plain: string[] = [];
  const rest = args.map((arg, index) => arg === "-h" && index === 0 ? "--help" : arg);
  const isFlag = (arg = "") => Object.hasOwn(flags, /^--([^=]*)/.exec(arg)?.[1] ?? "");
  // npm wants this ahead of a script's flags, and `deno task` passes it on.
  if (rest[0] === "--" && isFlag(rest[1])) rest.shift();
  for (let arg; (arg = rest.shift()) !== undefined;) {
    if (arg === "--") plain.push(...rest.splice(0));
    else if (!/^--|^-[a-z]/.test(arg)) plain.push(arg);
    else {
      const [, given, inline] = /^([^=]*)(?:=(.*))?$/s.exec(arg)!;
      if (!isFlag(given)) throw unknownFlag(given, flags, operands);
      const name = given.slice(2);
      if (values.has(name)) throw new UsageError(`${given} is given twice: remove one`);
      const flag = flags[name];
      const takes = flag.placeholder !== undefined;
      const text = inline ?? (takes && !rest[0]?.startsWith("--") ? rest.shift() : undefined);
      const value = text === undefined ? !takes || undefined : flag.read(text);
      if (value === undefined) {
        const received = text === undefined ? "" : `, received ${quote(text)}`;
        throw new UsageError(`${given} expects ${flag.expected}${received}`);
      }
      values.set(name, value);
    }
  }
  // A bad variable is not to stand in the way of the help.
  const asks = values.has("help") || values.has("version");
  const entries = Object.entries(flags).map(([name, flag]) => [
    name,
    values.get(name) ?? (asks ? undefined : fromVariable(flag)) ?? flag.standard,
  ]);
  return [Object.fromEntries(entries), plain];
}
