// Checks an object of options against a rule for each.
import { quote, show } from "./text.ts";

/** What an option must be: the words for an error, and the test. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

export const A_BOOLEAN: Rule = ["true or false", (value) => typeof value === "boolean"];
export const A_STRING: Rule = ["a string", (value) => typeof value === "string"];
export const A_FUNCTION: Rule = ["a function", (value) => typeof value === "function"];
export const AN_OBJECT: Rule = ["an object", (value) => typeof value === "object" && !!value];
export const SOME_KEYS: Rule = [
  "an array of keys",
  (keys) => Array.isArray(keys) && keys.every((key) => typeof key === "string"),
];
export const A_DURATION: Rule = [
  "a number of milliseconds above 0",
  (value) => typeof value === "number" && value > 0,
];
export const A_SIGNAL: Rule = ["an AbortSignal", (value) => value instanceof AbortSignal];
export const A_LOGGER: Rule = [
  "an object shaped like console",
  (value) => typeof (value as { error?: unknown } | null)?.error === "function",
];

/**
 * Throws unless every option is known and fits its rule, so that a misspelt `password` cannot leave
 * a server open. `undefined` stands for an option left out, which those in `required` may not be.
 */
export function checkOptions(
  caller: string,
  options: unknown,
  rules: Record<string, Rule>,
  required: readonly string[] = [],
): void {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`${caller} expected an object of options, received ${show(options)}`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      const names = Object.keys(rules).join(", ");
      throw new TypeError(`${caller} has no option ${quote(name)}: use one of ${names}`);
    }
    const [expected, test] = rules[name];
    if (value !== undefined && !test(value)) {
      const secret = value !== null && /password|token|tls|quic/i.test(name);
      let received = secret ? typeof value : show(value);
      if (value === null && !required.includes(name)) {
        received += ". For none, leave it out or pass undefined";
      }
      throw new TypeError(`${caller} expected ${name} to be ${expected}, received ${received}`);
    }
  }
  for (const name of required) {
    if ((options as Record<string, unknown>)[name] !== undefined) continue;
    throw new TypeError(`${caller} expected ${name} to be ${rules[name][0]}, but it is missing`);
  }
}
