// A file on its way through rclone. Many remotes show a file while it is written, so it gets a temporary name first.
import { basename } from 'node:path';
import type { StagedSink, WriteOptions } from '../../stores/store.js';
import { temporaryPath } from '../files/temporary.js';
import { settlesWithin } from '../subprocess.js';
import { rcloneError } from './process.js';
import { allowingFor, type Remote } from './remote.js';
import type { Exchange, RestServer } from './rest-server.js';

/** The largest chunk that a remote buffers by default is Backblaze B2's, of 96 MiB. */
const MAX_BUFFERED_BYTES = 128 * 1024 * 1024;
/** How long rclone may take to log the failure of an upload. The log comes through another pipe than the status. */
const LOG_MILLISECONDS = 2000;
/** How long an abort tries to remove the temporary file. One that stays is removed by a later run. */
const CLEANUP_MILLISECONDS = 10_000;

interface Post extends Exchange {
  server: RestServer;
  /** The first error that rclone logs about the file. */
  logged: Promise<string>;
  /** Resolves once rclone has stored the whole file. */
  stored: Promise<void>;
}

/** The uploads, to any store, that are complete and are being given a name that must be free. */
const takingNames = new Set<RcloneUpload>();

export class RcloneUpload implements StagedSink {
  private readonly remote: Remote;
  private readonly name: string;
  private readonly options: WriteOptions;
  private readonly temporary = basename(temporaryPath('.'));
  private post: Post | undefined;
  private written = 0;

  constructor(remote: Remote, name: string, options: WriteOptions) {
    this.remote = remote;
    this.name = name;
    this.options = options;
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.writeFrom([chunk]);
  }

  async writeFrom(chunks: readonly Uint8Array[]): Promise<void> {
    const { stream, stored } = this.start();
    const bytes = Buffer.concat(chunks);
    this.written += bytes.length;
    // If the write fails, `stored` rejects with the reason.
    await this.wait(
      new Promise((resolve, reject) => {
        stream.write(bytes, (error) =>
          error || stream.destroyed ? stored.then(resolve, reject) : resolve(undefined),
        );
      }),
    );
  }

  async prepare(): Promise<void> {
    const { stream, stored } = this.start();
    stream.end();
    await this.wait(stored);
  }

  async close(): Promise<void> {
    await this.prepare();
    await (this.options.replace === true ? this.replace() : this.takeFreeName());
    this.post = undefined;
  }

  async abort(): Promise<void> {
    const { post } = this;
    this.post = undefined;
    if (!post) return;
    if (!post.stream.destroyed) {
      post.stream.destroy(new Error('the upload was aborted'));
      // Until rclone has noticed, it may still create the file.
      await settlesWithin(LOG_MILLISECONDS, post.logged);
    }
    const signal = AbortSignal.timeout(CLEANUP_MILLISECONDS);
    await this.remote.remove(this.temporary, { signal }).catch(() => {});
  }

  /**
   * rclone deletes a file before it moves another onto its name. So that a crash in between cannot lose both,
   * the new file first takes a name under which it is found as a shard: NAME.03-123456.shard.
   */
  private async replace(): Promise<void> {
    const { remote, name, options } = this;
    let from = this.temporary;
    if ((await remote.sizeOf(name, options)) !== undefined) {
      from = name.replace(/(\.shard)?$/, `-${Math.floor(Math.random() * 1e6)}$1`);
      await remote.move(this.temporary, from, false, options);
    }
    await remote.move(from, name, true, options);
  }

  /**
   * rclone checks that a name is free and then renames, so two uploads could both succeed. `encode` relies on one
   * of them failing to notice two addresses of one directory. So an upload gives way if it can see the temporary
   * file of an earlier one in this process that is taking the same name.
   */
  private async takeFreeName(): Promise<void> {
    const { remote, name, options } = this;
    const rivals = [...takingNames].filter((other) => other.name === name);
    takingNames.add(this);
    try {
      const sizes = await Promise.all(rivals.map((rival) => remote.sizeOf(rival.temporary, options)));
      if (sizes.some((size) => size !== undefined)) throw remote.existsError(name);
      await remote.move(this.temporary, name, false, options);
    } finally {
      takingNames.delete(this);
    }
  }

  private start(): Post {
    this.options.signal?.throwIfAborted();
    if (this.post) return this.post;
    const { server } = this.remote;
    const exchange = server.request('POST', this.temporary);
    const { stream, response } = exchange;
    const logged = server.rclone.nextErrorAbout(this.temporary);
    const stored = response.then(async ({ ':status': status }) => {
      stream.destroy();
      if (status === 200) return server.rclone.ignoreErrorsAbout(this.temporary);
      const message = (await settlesWithin(LOG_MILLISECONDS, logged)) ? await logged : `HTTP ${status}`;
      throw rcloneError(this.remote.name, `cannot write ${this.name}: ${message}`);
    });
    stored.catch(() => {});
    this.post = { ...exchange, server, logged, stored };
    return this.post;
  }

  private wait(step: Promise<unknown>): Promise<unknown> {
    const { server } = this.start();
    const buffered = Math.min(this.written, MAX_BUFFERED_BYTES);
    return allowingFor(buffered, this.options, server.rclone.waitFor(step, this.options));
  }
}
