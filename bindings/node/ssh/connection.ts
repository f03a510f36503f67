// The client's side of one ssh process. It sends calls, and matches the answers, which come in any order.
import type { CallOptions, Traffic } from '../../stores/store.js';
import { StoreError } from '../../stores/store-error.js';
import { messageOf } from '../../validate.js';
import { EXIT_MILLISECONDS, type Exit, type Subprocess, settlesWithin } from '../subprocess.js';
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
import { exitError } from './transport.js';

export interface Answer<C extends Call = Call> {
  result: Calls[C][1];
  body: Uint8Array[];
}

/** How much a shell's start-up files may print before the server's greeting. */
const MAX_PREAMBLE_BYTES = 64 * 1024;
/** How much of ssh's output is kept for error messages. */
const KEPT_OUTPUT_LENGTH = 2000;
/** A server acknowledges a cancellation at once. If nothing arrives for this long, the connection is dead. */
const CANCEL_TIMEOUT_MILLISECONDS = 15_000;

export class Connection {
  /** Settles once the server has accepted or refused the directory. */
  readonly ready: Promise<unknown>;
  /** Why the connection can no longer be used. */
  failure: StoreError | undefined;
  private readonly store: string;
  private readonly traffic: Traffic;
  private readonly ssh: Subprocess;
  private readonly frames = new FrameReader();
  private readonly unanswered = new Map<
    number,
    { resolve(answer: Answer): void; reject(error: Error): void }
  >();
  private lastId = 0;
  /** What the host has printed while the greeting is awaited. `undefined` once the greeting has come. */
  private preamble: string | undefined = '';
  private stderr = '';
  private cancelTimer: NodeJS.Timeout | undefined;

  constructor(store: string, ssh: Subprocess, path: string, traffic: Traffic) {
    this.store = store;
    this.ssh = ssh;
    this.traffic = traffic;
    ssh.child.stdout?.on('data', (chunk) => this.receive(chunk));
    ssh.child.stderr?.setEncoding('utf8').on('data', (text) => {
      this.stderr = (this.stderr + text).slice(-KEPT_OUTPUT_LENGTH);
    });
    ssh.exited.then((exit) => this.fail(this.explain(exit)));
    this.ready = this.send('open', { version: VERSION, path });
    this.ready.catch((error) => this.fail(error));
  }

  /** A number that no other call or stream on this connection has. */
  nextId(): number {
    return ++this.lastId;
  }

  /** Sends a call. The caller may ignore the answer, even a failure. `body` is copied. */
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

  /** Sends a call and waits for its answer. The signal cancels the call on the server too. */
  async call<C extends Call>(call: C, args: Calls[C][0], options: CallOptions): Promise<Answer<C>> {
    options.signal?.throwIfAborted();
    const id = this.nextId();
    return this.wait(this.send(call, args, undefined, id), options, id);
  }

  /** Waits for an answer, and reports whatever arrives as activity. If the signal fires, call `id` is cancelled. */
  async wait<T>(answer: Promise<T>, options: CallOptions, id = 0): Promise<T> {
    options.signal?.throwIfAborted();
    try {
      return await this.ssh.waitFor(answer, options);
    } catch (error) {
      if (options.signal?.aborted) this.cancel(id);
      throw error;
    }
  }

  /** Ends the server's input, at which it drops whatever is unfinished and exits. */
  async close(): Promise<void> {
    const responsive = this.preamble === undefined && !this.cancelTimer && !this.failure;
    // Releasing no file has no effect, but the answer shows that the server is still there.
    if (responsive) this.send('release', { name: '', stamp: '' });
    this.ssh.child.stdin?.end();
    this.rejectCalls(new StoreError('FAILED', this.store, 'the store was closed'));
    const lingers = responsive && !(await settlesWithin(EXIT_MILLISECONDS, this.ssh.exited));
    // A wrapper's ssh gets no options from us, so it may be a master that still carries the user's sessions.
    // If the server has answered everything, our session is over, and ssh will exit when theirs are.
    if (lingers && this.unanswered.size === 0) this.ssh.release();
    else await this.ssh.stop();
  }

  private explain({ status, error }: Exit): StoreError {
    if (error) return new StoreError('FAILED', this.store, `cannot run ssh: ${error.message}`);
    // A host that refuses to run commands often says why on standard output.
    const stdout = Buffer.from(this.preamble?.slice(-KEPT_OUTPUT_LENGTH) ?? '', 'latin1');
    return exitError(this.store, status, [this.stderr, `${stdout}`], this.preamble === undefined);
  }

  private write(message: Message, body?: Uint8Array[]): void {
    const frame = encodeFrame(message, body);
    this.traffic.bytesSent += frame.length;
    this.ssh.child.stdin?.write(frame);
  }

  private cancel(id: number): void {
    if (this.failure) return;
    this.write({ cancel: id });
    const giveUp = (): void =>
      this.fail(
        new StoreError('TIMED_OUT', this.store, 'the host has stopped answering', { transient: true }),
      );
    this.cancelTimer ??= setTimeout(giveUp, CANCEL_TIMEOUT_MILLISECONDS).unref();
  }

  private receive(chunk: Buffer): void {
    this.traffic.bytesReceived += chunk.length;
    clearTimeout(this.cancelTimer);
    this.cancelTimer = undefined;
    this.ssh.noteActivity();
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

  /** The part of `chunk` that follows the server's greeting. Throws if the greeting is wrong or overdue. */
  private afterGreeting(chunk: Buffer): Buffer {
    if (this.preamble === undefined) return chunk;
    const text = this.preamble + chunk.toString('latin1');
    const found = new RegExp(`${GREETING}((?: \\d+)+)(\r?)\n`).exec(text);
    this.preamble = text;
    if (!found && text.length > MAX_PREAMBLE_BYTES) throw new Error('it does not come from shardmend');
    if (!found) return Buffer.alloc(0);
    const [line, versions, carriageReturn] = found;
    if (carriageReturn) throw new Error('ssh has given it a terminal; turn RequestTTY off');
    if (!versions.split(' ').includes(String(VERSION))) {
      throw new Error(`it speaks protocol${versions}, and this version of shardmend speaks ${VERSION}`);
    }
    this.preamble = undefined;
    return Buffer.from(text.slice(found.index + line.length), 'latin1');
  }

  private fail(error: StoreError): void {
    if (this.failure) return;
    this.rejectCalls(error);
    this.ssh.stop();
  }

  /** Fails the calls in flight and all later ones. They stay in `unanswered` until the server answers them. */
  private rejectCalls(error: StoreError): void {
    this.failure ??= error;
    clearTimeout(this.cancelTimer);
    for (const { reject } of this.unanswered.values()) reject(this.failure);
  }
}
