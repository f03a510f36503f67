// A sink with only what the type `NodeWritable` asks for, which emits neither `drain` nor `finish`.
import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { joinStream, split } from '../../bindings/index.js';
import { CODE, DATA, failureNamed, outcomeOf, PREMATURE } from './side-by-side.js';

const files = await split(DATA, CODE);

function callbackSink(changes) {
  const calls = [];
  const chunks = [];
  const sink = Object.assign(new EventEmitter(), {
    write(chunk, done) {
      setTimeout(() => done(void chunks.push(chunk)), 2);
      return true;
    },
    end(done) {
      calls.push(DATA.equals(Buffer.concat(chunks)) ? 'ended whole' : 'ended short');
      done();
      sink.emit('close');
    },
    destroy: () => calls.push('destroyed'),
    ...changes,
  });
  return { sink, calls };
}

test('a callback-only sink is ended once every write has called back', async () => {
  const { sink, calls } = callbackSink();
  await joinStream(files, sink);
  expect(calls).toEqual(['ended whole']);
});

test.each([
  ['a write', 'EIO', { write: (_, done) => done(failureNamed('EIO')) }],
  ['its end', 'EIO', { end: (done) => done(failureNamed('EIO')) }],
  [
    'an event',
    'EIO',
    {
      end(_) {
        this.emit('error', failureNamed('EIO'));
      },
    },
  ],
  [
    'closing early',
    PREMATURE,
    {
      end(_) {
        this.emit('close');
      },
    },
  ],
])('a callback-only sink reports a failure through %s', async (_, code, changes) => {
  const { sink, calls } = callbackSink(changes);
  expect([await outcomeOf(joinStream(files, sink)), calls]).toEqual([code, ['destroyed']]);
});
