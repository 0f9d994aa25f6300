import type { Model, Schema } from "../../mod.ts";

/** What a model's listeners hear from now on, one line each. */
export function record<S extends Schema>(model: Model<S>): string[] {
  const lines: string[] = [];
  model.addListener({
    objectCreated: ({ id }) => void lines.push(`created ${id}`),
    objectDestroyed: ({ id }) => void lines.push(`destroyed ${id}`),
    propertyChanged: ({ id }, key, value) =>
      void lines.push(`${id}.${key} = ${JSON.stringify(value)}`),
    ownerChanged: ({ id, owner }) => void lines.push(`${id} owned by ${owner}`),
  });
  lines.length = 0;
  return lines;
}
