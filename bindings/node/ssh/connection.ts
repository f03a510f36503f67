// The near end of one ssh process: calls go out, and their answers come back in any order.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import type { CallOptions, Traffic } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import { messageOf } from '../../validate.js';
import {
  type Call,
  type Calls,
  encodeFrame,
  FrameReader,
  fromFailure,
  GREETING,
  type Message,
  VERSION,
} from './protocol.js';
import { endingError } from './transport.js';

export interface Answer<C extends Call = Call> {
  result: Calls[C][1];
  body: Uint8Array[];
}

/** What a shell's start-up files may print before the far end starts. */
const MAX_NOISE_BYTES = 64 * 1024;
const MAX_SAID_LENGTH = 2000;
/** A far end answers a cancellation at once, so after this long the connection is dead. */
const SILENCE_MILLISECONDS = 15_000;
const ENDING_MILLISECONDS = 500;

const running = new Set<Connection>();

/** An ssh that waits for a silent host would outlive this process. */
function endAll(): void {
  for (const connection of running) connection.kill();
}

export class Connection {
  /** Settles once the far end has accepted the folder. */
  readonly ready: Promise<unknown>;
  failure: StoreError | undefined;
  private readonly store: string;
  private readonly traffic: Traffic;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly ended: Promise<void>;
  private readonly frames = new FrameReader();
  private readonly unanswered = new Map<
    number,
    { resolve(answer: Answer): void; reject(error: Error): void }
  >();
  private readonly waiting = new Set<CallOptions>();
  private lastId = 0;
  /** What has come so far, until the greeting has. */
  private opening: string | undefined = '';
  private said = '';
  private silence: NodeJS.Timeout | undefined;

  constructor(store: string, child: ChildProcessWithoutNullStreams, path: string, traffic: Traffic) {
    this.store = store;
    this.child = child;
    this.traffic = traffic;
    if (running.add(this).size === 1) process.on('exit', endAll);
    this.ended = new Promise((resolve) => this.watch(resolve));
    this.ready = this.send('open', { version: VERSION, path });
    this.ready.catch((error) => this.fail(error));
  }

  /** A number that no other call or stream has. */
  nextId(): number {
    return ++this.lastId;
  }

  /** Sends a call, whose answer need not be waited for. `body` is copied. */
  send<C extends Call>(
    call: C,
    args: Calls[C][0],
    body?: Uint8Array[],
    id = this.nextId(),
  ): Promise<Answer<C>> {
    const answer = new Promise<Answer>((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.write({ id, call, with: args }, body);
      this.traffic.requests++;
      this.unanswered.set(id, { resolve, reject });
    });
    answer.catch(() => {});
    return answer as Promise<Answer<C>>;
  }

  async call<C extends Call>(call: C, args: Calls[C][0], options: CallOptions): Promise<Answer<C>> {
    options.signal?.throwIfAborted();
    const id = this.nextId();
    return this.wait(this.send(call, args, undefined, id), options, id);
  }

  /** Waits for an answer until the signal fires. Only while someone waits does ssh keep the process alive. */
  async wait<T>(answer: Promise<T>, { signal, onActivity }: CallOptions, id = 0): Promise<T> {
    signal?.throwIfAborted();
    const waiter = { onActivity };
    let abort = (): void => {};
    this.waiting.add(waiter);
    this.keepAlive();
    try {
      return await new Promise<T>((resolve, reject) => {
        abort = () => {
          this.cancel(id);
          reject(signal?.reason);
        };
        signal?.addEventListener('abort', abort);
        answer.then(resolve, reject);
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      this.waiting.delete(waiter);
      this.keepAlive();
    }
  }

  /** At the end of its input, the far end drops whatever is unfinished. */
  async close(): Promise<void> {
    const answering = this.opening === undefined && !this.silence;
    this.child.stdin.end();
    const timer = setTimeout(() => this.kill(), answering ? ENDING_MILLISECONDS : 0);
    this.rejectAll(new StoreError('FAILED', this.store, 'the store was closed'));
    await this.wait(this.ended, {});
    clearTimeout(timer);
  }

  kill(): void {
    this.child.kill('SIGKILL');
    for (const pipe of this.child.stdio) pipe?.destroy();
  }

  private watch(resolve: () => void): void {
    const { child } = this;
    const end = (error: StoreError): void => {
      this.fail(error);
      if (running.delete(this) && running.size === 0) process.off('exit', endAll);
      resolve();
    };
    child.on('error', (error) =>
      end(new StoreError('FAILED', this.store, `cannot run ssh: ${error.message}`)),
    );
    child.on('exit', (status) => {
      const explain = (): void => end(endingError(this.store, status, this.said, this.opening === undefined));
      // Its last words may be still to come, but a shared connection's master can hold the pipes for ever.
      const timer = setTimeout(explain, ENDING_MILLISECONDS);
      child.on('close', () => {
        clearTimeout(timer);
        explain();
      });
    });
    // Its exit tells more than a broken pipe does. It has no pipes if the system has run out of them.
    child.stdin?.on('error', () => {});
    child.stdout?.on('data', (chunk) => this.receive(chunk));
    child.stderr?.setEncoding('utf8').on('data', (text) => {
      this.said = (this.said + text).slice(-MAX_SAID_LENGTH);
    });
  }

  private keepAlive(): void {
    for (const handle of [this.child, ...(this.child.stdio as unknown as Socket[])]) {
      if (this.waiting.size > 0) handle?.ref?.();
      else handle?.unref?.();
    }
  }

  private write(message: Message, body?: Uint8Array[]): void {
    const frame = encodeFrame(message, body);
    this.traffic.bytesSent += frame.length;
    this.child.stdin?.write(frame);
  }

  private cancel(id: number): void {
    if (this.failure) return;
    this.write({ cancel: id });
    const dead = (): void =>
      this.fail(
        new StoreError('TIMED_OUT', this.store, 'the host has stopped answering', { transient: true }),
      );
    this.silence ??= setTimeout(dead, SILENCE_MILLISECONDS).unref();
  }

  private receive(chunk: Buffer): void {
    this.traffic.bytesReceived += chunk.length;
    clearTimeout(this.silence);
    this.silence = undefined;
    for (const { onActivity } of this.waiting) onActivity?.();
    try {
      for (const { message, body } of this.frames.push(this.afterGreeting(chunk))) {
        const caller = this.unanswered.get(message.id as number);
        if (message.error) caller?.reject(fromFailure(message.error, this.store));
        else caller?.resolve({ result: message.result, body });
        this.unanswered.delete(message.id as number);
      }
    } catch (error) {
      this.fail(
        new StoreError('FAILED', this.store, `the host's answer is not understood: ${messageOf(error)}`),
      );
    }
  }

  private afterGreeting(chunk: Buffer): Buffer {
    if (this.opening === undefined) return chunk;
    const text = this.opening + chunk.toString('latin1');
    const found = new RegExp(`${GREETING}((?: \\d+)+)(\r?)\n`).exec(text);
    this.opening = text;
    if (!found && text.length > MAX_NOISE_BYTES) throw new Error('it does not come from shardmend');
    if (!found) return Buffer.alloc(0);
    const [line, versions, carriageReturn] = found;
    if (carriageReturn) throw new Error('ssh has given it a terminal; turn RequestTTY off');
    if (!versions.split(' ').includes(String(VERSION))) {
      throw new Error(`it speaks protocol${versions}, and this version of shardmend speaks ${VERSION}`);
    }
    this.opening = undefined;
    return Buffer.from(text.slice(found.index + line.length), 'latin1');
  }

  private fail(error: StoreError): void {
    this.rejectAll(error);
    this.kill();
  }

  private rejectAll(error: StoreError): void {
    this.failure ??= error;
    clearTimeout(this.silence);
    for (const { reject } of this.unanswered.values()) reject(this.failure);
    this.unanswered.clear();
  }
}
