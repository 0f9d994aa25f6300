// Written by `deno task bundle`. Do not edit.
export const FILES: Readonly<Record<string, string>> = {};
