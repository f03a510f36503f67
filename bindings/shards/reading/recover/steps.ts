/**
 * A computation that may take long. It yields wherever its caller may let other work run, and returns its result.
 * That keeps recovery free of timers and promises.
 */
export type Steps<Result> = Generator<undefined, Result>;

/** A search that may take long. It yields its items, and `undefined` wherever its caller may let other work run. */
export type Search<Item> = Generator<Item | undefined, void>;
