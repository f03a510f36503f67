// What `shardmend serve` does: answers one client's calls on one directory, until its input ends.
import type { Readable, Writable } from 'node:stream';
import { assistStream } from '../../shards/assist.js';
import { verifyShards } from '../../shards/verify.js';
import { checkInteger, describe } from '../../validate.js';
import {
  type Call,
  type Calls,
  encodeFrame,
  type Frame,
  FrameReader,
  GREETING,
  MAX_BODY_BYTES,
  type Message,
  toFailure,
  VERSION,
} from './protocol.js';
import { type Limits, ServedDirectory } from './served-directory.js';
import { IncomingFile, OutgoingPayload } from './server-streams.js';

/** The least time between the last frame sent and a heartbeat. */
const HEARTBEAT_MILLISECONDS = 250;

interface Context {
  body: Uint8Array[];
  signal: AbortSignal;
}

/** A handler for each call. Bytes that it returns become the answer's body, and anything else its result. */
type Handlers = { [C in Call]: (args: Calls[C][0], context: Context) => unknown };

export class SshServer {
  private readonly output: Writable;
  private readonly limits: Limits;
  private readonly running = new Map<number, AbortController>();
  private readonly streams = new Map<number, IncomingFile | OutgoingPayload>();
  private opened: ServedDirectory | undefined;
  private lastSent = 0;

  constructor(output: Writable, limits: Limits) {
    this.output = output;
    this.limits = limits;
  }

  /** Answers calls until `input` ends or breaks the protocol. Either way, unfinished files are removed. */
  async serve(input: Readable): Promise<void> {
    const frames = new FrameReader();
    this.output.on('error', () => input.destroy());
    this.output.on('drain', () => input.resume());
    this.output.write(`${GREETING} ${VERSION}\n`);
    try {
      await new Promise((resolve, reject) => {
        input.on('end', resolve).on('close', resolve).on('error', reject);
        input.on('data', (chunk: Buffer) => {
          try {
            for (const frame of frames.push(chunk)) this.receive(frame);
          } catch (error) {
            reject(error);
          }
          if (this.output.writableNeedDrain) input.pause();
        });
      });
    } finally {
      input.destroy();
      for (const call of this.running.values()) call.abort();
      await Promise.allSettled(Array.from(this.streams.values(), (stream) => stream.discard()));
    }
  }

  private readonly handlers: Handlers = {
    open: ({ version, path }) => {
      if (version !== VERSION)
        throw new Error(`this host speaks protocol ${VERSION}, not ${describe(version)}`);
      if (this.opened || typeof path !== 'string') throw new Error('a connection opens one path, once');
      this.opened = new ServedDirectory(path, this.limits);
    },
    list: ({ prefix }) => this.directory.list(prefix),
    read: async ({ offset, length, ...id }, { signal }) => {
      const file = await this.directory.file(id);
      checkInteger('length', length, 0, MAX_BODY_BYTES);
      return file.read(checkInteger('offset', offset, 0, file.size - length), length, { signal });
    },
    scan: async (id, { signal }) => {
      const { sources } = await verifyShards([await this.directory.file(id)], {
        signal,
        onProgress: this.heartbeat,
      });
      if (sources[0].unreachable) throw new Error(sources[0].unreachable);
      return sources[0].damage;
    },
    release: ({ name }) => this.directory.release(name),
    assist: ({ stream, plan, allowDisclosure, ...id }) => {
      this.begin(
        stream,
        () =>
          new OutgoingPayload(async (sink, signal) => {
            const options = { allowDisclosure: allowDisclosure === true, signal, onProgress: this.heartbeat };
            await assistStream(plan, await this.directory.file(id), sink, options);
          }),
      );
    },
    pull: ({ stream }) => this.streamOf(stream, OutgoingPayload).pull(),
    create: async ({ stream, name, ...options }) => {
      const start = () => new IncomingFile(this.directory.write(name, options), this.heartbeat);
      await this.begin(stream, start).append([]);
    },
    append: ({ stream }, { body }) => this.streamOf(stream, IncomingFile).append(body),
    prepare: ({ stream }) => this.streamOf(stream, IncomingFile).prepare(),
    publish: async ({ stream }) => {
      await this.streamOf(stream, IncomingFile).publish();
      this.streams.delete(stream);
    },
    discard: async ({ stream }) => {
      await this.streams.get(stream)?.discard();
      this.streams.delete(stream);
    },
    remove: ({ name }) => this.directory.remove(name),
    rename: ({ from, to }) => this.directory.rename(from, to),
  };

  /** Tells the client of real progress. It runs on no timer: a hung disk must time out as a dead host does. */
  private readonly heartbeat = (): void => {
    if (performance.now() - this.lastSent >= HEARTBEAT_MILLISECONDS) this.send({});
  };

  private get directory(): ServedDirectory {
    if (!this.opened) throw new Error('no directory is open');
    return this.opened;
  }

  private begin<T extends IncomingFile | OutgoingPayload>(number: number, start: () => T): T {
    if (this.streams.has(number)) throw new Error(`stream ${describe(number)} is in use`);
    const stream = start();
    this.streams.set(number, stream);
    return stream;
  }

  private streamOf<T>(number: number, kind: new (...args: never[]) => T): T {
    const stream = this.streams.get(number);
    if (stream instanceof kind) return stream;
    throw new Error(`there is no stream ${describe(number)} of that kind`);
  }

  private async receive({ message, body }: Frame): Promise<void> {
    const { id = 0, call, cancel } = message;
    if (cancel !== undefined) {
      this.running.get(cancel)?.abort();
      this.send({});
    }
    if (call === undefined) return;
    const controller = new AbortController();
    this.running.set(id, controller);
    try {
      if (!Object.hasOwn(this.handlers, call))
        throw new Error(`this host does not know the call ${describe(call)}`);
      const result = await this.handlers[call](Object(message.with), { body, signal: controller.signal });
      if (result instanceof Uint8Array) this.send({ id }, [result]);
      else this.send({ id, result });
    } catch (error) {
      this.send({ id, error: toFailure(error) });
    }
    this.running.delete(id);
  }

  private send(message: Message, body?: Uint8Array[]): void {
    this.lastSent = performance.now();
    this.output.write(encodeFrame(message, body));
  }
}
