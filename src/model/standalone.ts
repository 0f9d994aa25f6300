// `Model` as users import it. It is the same class, so checkers and `deno doc` are shown that.
// @ts-types="./model.ts"
export { Model } from "./own_table.ts";
