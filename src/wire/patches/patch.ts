// What the writer and the reader of patches agree on. A patch is one or more steps, and each starts
// with `(argument * kinds + kind) * 2 + last`.

/** In any container: the item becomes the value that follows. */
export const SET = 0;
/** The entry or field goes. In a list, as many items as the count that follows. */
export const REMOVE = 1;
/** The item is changed by the patch that follows. */
export const PATCH = 2;
/** In a map: the entry moves to the end. */
export const MOVE = 3;
export const NAMED_KINDS = 4;

/** In a list: a count and as many values follow, and go in here. */
export const INSERT = 3;
/** The old list's item at the index that follows goes in here too. */
export const COPY = 4;
/** The same, in place of the item that is here. */
export const COPY_OVER = 5;
export const LIST_KINDS = 8;

/** Each change of a list's length moves the items after it, so more are carried out in one pass. */
export const FEW_RESIZES = 16;
