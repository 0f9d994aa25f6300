// The grammar of a search: text in, terms out.

export type Operator = "=" | "!=" | "<" | "<=" | ">" | ">=";

/** One of the conditions that all have to hold. */
export interface Term {
  /** As it was typed, but for the quotes around a phrase. */
  readonly text: string;
  /** Whether it is a phrase in quotes, and so surely meant as text. */
  readonly quoted: boolean;
  /** Set if it has the form of a comparison. `key=` and `key!=` have no operand. */
  readonly comparison?: { key: string; operator: Operator; operand: string | undefined };
}

const OPERATORS = new Map<string, Operator>([
  ...(["=", "!=", "<", "<=", ">", ">="] as const).map((sign) => [sign, sign] as const),
  ["==", "="],
]);

// A phone's keyboard types curly quotes. A quote that is still open runs to the end.
const QUOTED = `["“][^"”]*["”]?|'[^']*'?`;
// A space after `key=` ends the term, since that form asks only whether the key is set.
const TERM = new RegExp(
  `(${QUOTED}|[^\\s=!<>]+)(?:(!?=)(?=\\s|$)|\\s*([=<>][=!<>]*|!=+)\\s*(${QUOTED}|\\S*))` +
    `|(${QUOTED})|\\S+`,
  "g",
);

function unquote(text: string): string {
  return text.replace(/^["“]([^"”]*)["”]?$|^'([^']*)'?$/, "$1$2");
}

export function termsOf(search: string): Term[] {
  return Array.from(search.matchAll(TERM), ([text, key, bare, sign, operand, phrase]): Term => {
    if (phrase !== undefined) return { text: unquote(phrase), quoted: true };
    const operator = OPERATORS.get(bare ?? sign);
    if (operator === undefined) return { text, quoted: false };
    const comparison = {
      key: unquote(key),
      operator,
      operand: operand ? unquote(operand) : undefined,
    };
    return { text, quoted: false, comparison };
  });
}
