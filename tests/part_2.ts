import { importPart } from "./support/parts.ts";

await importPart(2);
