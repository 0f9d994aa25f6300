// Keeps the indexes and the listeners of one table's queries up to date. A table has none of this
// until a query is first read, and nothing here refers to a query, so queries need no closing.
import type { Column } from "../columns/column.ts";
import type { Handle } from "../handle.ts";
import type { IdIndex } from "../id_index.ts";
import { needsWhole } from "../items/listener.ts";
import type { Notice, Notices, TickNews, Watcher } from "../notices.ts";
import type { ModelListener } from "../types.ts";
import { Feed, forEachTouched, type Holders } from "./feed.ts";
import { type Filter, groupOf, looksAt, type Pattern } from "./filter.ts";
import { PatternIndex } from "./pattern_index.ts";

/** Beyond this, the index read longest ago is dropped, so that made-up keys cannot pile up. */
const MOST_INDEXES = 64;

/** What queries use of their table. */
interface Source {
  readonly byId: IdIndex;
  readonly handles: readonly (Handle | undefined)[];
  readonly declared: readonly Column[];
  readonly dirtyColumns: readonly Column[];
  readonly notices: Notices;
}

export class Queries implements Watcher {
  /** One for each listener of a query. */
  feeds: readonly Feed[] = [];
  /** By a key's place in the schema: true if no write to it `concerns` a query. For the hot path. */
  ignores: readonly boolean[] = [];
  /** The feeds by the name of their pattern, and then by their group. */
  readonly wanted: Map<string, { pattern: Pattern; groups: Map<string, Set<Feed>> }> = new Map();
  readonly #source: Source;
  readonly #indexes = new Map<string, PatternIndex>();
  readonly #holders: Holders = new Map();
  #reads = 0;
  /** The keys that indexes and feeds look at, and whether at their values too. */
  readonly #keys = new Map<string, boolean>();

  constructor(source: Source) {
    this.#source = source;
    source.notices.watcher = this;
  }

  /** The index for a pattern. Making it takes one pass over the model. */
  indexOf(pattern: Pattern): PatternIndex {
    const indexes = this.#indexes;
    let index = indexes.get(pattern.name);
    if (index === undefined) {
      if (indexes.size === MOST_INDEXES) {
        const oldest = [...indexes.values()].reduce((a, b) => a.lastRead < b.lastRead ? a : b);
        indexes.delete(oldest.pattern.name);
      }
      indexes.set(pattern.name, index = new PatternIndex(pattern, this.#source.byId.values()));
      this.#listKeys();
    }
    index.lastRead = ++this.#reads;
    return index;
  }

  #listKeys(): void {
    const keys = this.#keys;
    keys.clear();
    for (
      const { pattern } of [
        ...this.#indexes.values(),
        ...this.feeds.map((feed) => feed.filter),
      ]
    ) {
      for (const key of pattern.has) keys.set(key, keys.get(key) ?? false);
      for (const key of pattern.where) keys.set(key, true);
    }
    this.#setFeeds(this.feeds);
  }

  #setFeeds(feeds: readonly Feed[]): void {
    this.feeds = feeds;
    this.ignores = this.#source.declared.map(({ key }) => !feeds.length && !this.#keys.has(key));
  }

  /** Adds a listener, and tells it first of what matches. Returns a function that removes it. */
  listen(filter: Filter, listener: ModelListener): () => void {
    const { notices } = this.#source;
    const objects = this.indexOf(filter.pattern).list(filter.group);
    const subscription = { listener, active: true }, hearers = [subscription];
    const post = (notice: Notice) => notices.post(notice, hearers);
    const feed = new Feed(filter, listener, objects, this.#holders, post);
    const { pattern, group } = filter, wanted = this.wanted;
    if (!wanted.has(pattern.name)) wanted.set(pattern.name, { pattern, groups: new Map() });
    const { groups } = wanted.get(pattern.name)!, alike = groups.get(group) ?? new Set();
    groups.set(group, alike.add(feed));
    this.#setFeeds([...this.feeds, feed]);
    notices.replay(subscription, objects);
    return () => {
      if (!alike.delete(feed)) return;
      if (alike.size === 0) groups.delete(group);
      if (groups.size === 0) wanted.delete(pattern.name);
      subscription.active = false;
      feed.close();
      this.#setFeeds(this.feeds.filter((other) => other !== feed));
    };
  }

  /**
   * Whether a write to a key could matter to a query. `stays` says that it was set and will be.
   * Hot path: it allocates nothing.
   */
  concerns(object: Handle, key: string, stays: boolean): boolean {
    const byValue = this.#keys.get(key);
    if (byValue === true || (byValue === false && !stays)) return true;
    return this.#holders.size > 0 && this.#holders.has(object);
  }

  /** Updates the indexes after a change to an object, or to one key of it. No listener hears. */
  file(object: Handle, key?: string): void {
    if (key !== undefined && !this.#keys.has(key)) return;
    for (const index of this.#indexes.values()) {
      if (key === undefined || looksAt(index.pattern, key)) index.file(object);
    }
  }

  /** As `file`, for the tick that a mirror has just read. */
  fileTick(news: TickNews): void {
    const { dirtyColumns, handles } = this.#source;
    for (const index of this.#indexes.values()) {
      const matters = (key: string) => looksAt(index.pattern, key);
      forEachTouched(news, dirtyColumns, handles, matters, (object) => index.file(object));
    }
  }

  change(object: Handle, notice?: Notice, key?: string): void {
    this.file(object, key);
    // Only the feeds that hold the object are asked, and those that it now fits.
    const asked = [...this.#holders.get(object) ?? []];
    for (const { pattern, groups } of this.wanted.values()) {
      if (key !== undefined && !looksAt(pattern, key)) continue;
      for (const feed of groups.get(groupOf(pattern, object)!) ?? []) asked.push(feed);
    }
    if (asked.length > 1) asked.sort((a, b) => a.order - b.order);
    for (let i = 0; i < asked.length; i++) {
      if (asked[i] !== asked[i + 1]) asked[i].change(object, notice);
    }
  }

  needsWhole(key: string): boolean {
    return this.feeds.some(({ listener }) => needsWhole(listener, key));
  }

  batch(news: TickNews, columns: readonly Column[]): void {
    const { handles } = this.#source, crossings = new Map<Feed, Handle[]>();
    const cross = (feed: Feed, object: Handle) =>
      crossings.get(feed)?.push(object) ?? crossings.set(feed, [object]);
    // Each object is looked at once for a pattern, however many feeds share that.
    for (const { pattern, groups } of this.wanted.values()) {
      forEachTouched(news, columns, handles, (key) => looksAt(pattern, key), (object) => {
        const holding = this.#holders.get(object), fitting = groups.get(groupOf(pattern, object)!);
        for (const feed of fitting ?? []) if (!holding?.has(feed)) cross(feed, object);
        for (const feed of holding ?? []) {
          if (feed.filter.pattern.name === pattern.name && !fitting?.has(feed)) cross(feed, object);
        }
      });
    }
    for (const feed of this.feeds) {
      const crossing = crossings.get(feed);
      if (crossing || feed.hearsChanges) feed.batch(crossing ?? [], news, columns, handles);
    }
  }
}
