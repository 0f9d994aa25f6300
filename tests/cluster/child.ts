import { until } from "../support/wait.ts";

/** A process that a test started, with what it has printed. Disposing of it kills it. */
export class Child {
  readonly lines: string[] = [];
  readonly status: Promise<Deno.CommandStatus>;
  running = true;
  readonly #process: Deno.ChildProcess;

  constructor(command: string, args: string[]) {
    const options = { args, stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    const process = this.#process = new Deno.Command(command, options).spawn();
    const output = [this.#collect(process.stdout), this.#collect(process.stderr)];
    this.status = process.status.then(async (status) => {
      this.running = false;
      await Promise.all([...output, process.stdin.close().catch(() => {})]);
      return status;
    });
  }

  get pid(): number {
    return this.#process.pid;
  }

  async #collect(stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<void> {
    let rest = "";
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + text).split("\n");
      rest = lines.pop()!;
      for (const line of lines) this.lines.push(line);
    }
  }

  /** Waits for a line that contains `text`. */
  async printed(text: string): Promise<void> {
    const found = () => this.lines.some((line) => line.includes(text));
    await until(() => found() || !this.running, `a process to print ${text}`);
    if (found()) return;
    await this.status;
    if (!found()) throw new Error(`A process ended early:\n${this.lines.join("\n")}`);
  }

  signal(signal: Deno.Signal): void {
    if (this.running) this.#process.kill(signal);
  }

  async kill(): Promise<void> {
    this.signal("SIGKILL");
    await this.status;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.kill();
  }
}
