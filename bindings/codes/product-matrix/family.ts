import { type Family, HELPERS, USUAL_SHAPE } from '../family.js';
import { type MbrParameters, type MbrSpec, mbrCode } from './mbr.js';
import { type MsrParameters, type MsrSpec, msrCode } from './msr.js';
import { type RampParameters, type RampSpec, rampCode } from './ramp.js';

export const msrFamily: Family<MsrParameters, MsrSpec> = {
  name: 'msr',
  create: msrCode,
  purpose: 'the least traffic for the storage of rs, where d >= 2k - 2',
  usualShape: { n: 12, k: 6 },
  settings: { d: HELPERS },
};

export const mbrFamily: Family<MbrParameters, MbrSpec> = {
  name: 'mbr',
  create: mbrCode,
  purpose: 'a repair moves just one shard, at a price in storage',
  usualShape: USUAL_SHAPE,
  settings: { d: HELPERS },
};

export const rampFamily: Family<RampParameters, RampSpec> = {
  name: 'ramp',
  create: rampCode,
  purpose: 'secret sharing; the other codes hide nothing',
  usualShape: { n: 5, k: 3 },
  settings: {
    d: { value: 'D', help: 'helpers in a repair', byDefault: 'k', forms: ['integer'] },
    privacy: { value: 'P', help: 'shards that together learn nothing', byDefault: 'k-1', forms: ['integer'] },
  },
};
