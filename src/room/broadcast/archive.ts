// Writes a broadcast to a stream. What a slow sink has no room for becomes a gap.
import type { BroadcastTick } from "./tick.ts";
import type { Transcript } from "./transcript.ts";

interface ArchiveEvents {
  /** The sink has room again after a gap, so a whole state is needed. */
  drained(): void;
  /** The sink has failed, and is written no more. */
  failed(error: unknown): void;
}

export class Archive {
  readonly #sink: WritableStreamDefaultWriter<Uint8Array<ArrayBuffer>>;
  readonly #events: ArchiveEvents;
  #transcript: Transcript | undefined;
  /** Set while a write is under way. */
  #writing: Promise<void> | undefined;
  #writingBytes = 0;
  #inGap = false;
  /** The size of the last whole state, which is no sign of a slow sink. */
  #leeway = 0;
  #failure: { error: unknown } | undefined;

  constructor(sink: WritableStream<Uint8Array<ArrayBuffer>>, events: ArchiveEvents) {
    this.#sink = sink.getWriter();
    this.#events = events;
    this.#sink.closed.catch((error) => this.#fail(error));
  }

  /** What waits for the sink. */
  get bytes(): number {
    return this.#writingBytes + (this.#transcript?.writer.waiting ?? 0);
  }

  get inGap(): boolean {
    return this.#inGap;
  }

  begin(start: () => Transcript): void {
    this.#transcript ??= start();
  }

  add(tick: BroadcastTick, backlogBytes: number): void {
    const full = this.bytes > backlogBytes + this.#leeway;
    if (full || (this.#inGap && tick.whole === undefined)) return void (this.#inGap = true);
    this.#transcript!.add(this.#inGap ? { ...tick, changes: undefined } : tick);
    this.#inGap = false;
    this.#leeway = tick.whole?.length ?? this.#leeway;
    this.#flush();
  }

  #flush(): void {
    const { writer } = this.#transcript!;
    if (this.#writing || this.#failure || writer.waiting === 0) return;
    this.#writingBytes = writer.waiting;
    this.#writing = this.#sink.write(writer.take()).catch((error) => this.#fail(error)).then(() => {
      this.#writing = undefined;
      this.#writingBytes = 0;
      this.#flush();
      if (this.#inGap && !this.#writing && !this.#failure) this.#events.drained();
    });
  }

  #fail(error: unknown): void {
    if (this.#failure) return;
    this.#failure = { error };
    this.#events.failed(error);
  }

  /** Writes the rest, and closes the sink. Rejects if that has failed, now or before. */
  async close(time: number): Promise<void> {
    this.#transcript!.end(time);
    this.#flush();
    while (this.#writing) await this.#writing;
    if (!this.#failure) await this.#sink.close().catch((error) => this.#fail(error));
    if (this.#failure) throw this.#failure.error;
  }
}
