import { type Family, HELPERS, USUAL_SHAPE } from '../family.js';
import { type ClayParameters, type ClaySpec, clayCode, clayHelperCounts } from './clay.js';

export const clayFamily: Family<ClayParameters, ClaySpec> = {
  name: 'clay',
  create: clayCode,
  purpose: 'the storage of rs, with the least repair traffic and reads',
  usualShape: USUAL_SHAPE,
  settings: { d: HELPERS },
  followsStores: true,
  candidates: ({ n, k }) => [{ n, k, d: clayHelperCounts(n, k).at(-1) }],
};
