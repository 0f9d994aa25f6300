import { PropwireError } from "../../src/base/errors.ts";
import type { RoomLog, Store } from "../../src/journal/store.ts";

/** A store of one room in memory, whose writes can be held up or made to fail. */
export class MemoryStore implements Store {
  records: Uint8Array[];
  /** How many writes were started. */
  writes = 0;
  isOpen = false;
  /** Each write waits for this, and fails if it rejects. */
  gate: (() => Promise<void>) | undefined;
  /** Ends the open log's charge of its room. */
  lose: () => void = () => {};

  constructor(records: readonly Uint8Array[] = []) {
    this.records = [...records];
  }

  get size(): number {
    return this.records.reduce((sum, record) => sum + record.length, 0);
  }

  /** What a crash at this moment would leave. */
  copy(): MemoryStore {
    return new MemoryStore(this.records);
  }

  /** Holds writes up until the result is called. */
  hold(): () => void {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.gate = () => promise;
    return resolve;
  }

  start = (): Promise<void> => Promise.resolve();
  close = (): Promise<void> => Promise.resolve();
  has = (): Promise<boolean> => Promise.resolve(this.records.length > 0);
  rooms = (): Promise<never[]> => Promise.resolve([]);

  open(_room: string, lost: (error: PropwireError) => void): Promise<RoomLog> {
    this.isOpen = true;
    this.lose = () => lost(new PropwireError("store-failed", "another server took the room"));
    const write = async (records: Uint8Array[]): Promise<void> => {
      this.writes++;
      await this.gate?.();
      this.records = records;
    };
    return Promise.resolve({
      read: () => Promise.resolve([...this.records]),
      append: (record) => write([...this.records, record]),
      replace: (record) => write([record]),
      close: () => Promise.resolve(void (this.isOpen = false)),
    });
  }
}
