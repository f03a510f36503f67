export {
  type BoundParameters,
  mbrPoint,
  minimumTraffic,
  msrPoint,
  secrecyCapacity,
  type TradeoffPoint,
  tradeoffCurve,
} from './bounds.js';
export {
  type CodeFigures,
  type CompareOptions,
  codeFigures,
  compareCodes,
  type RepairFigures,
} from './compare.js';
export { type Leakage, type LeakageRequest, leakage } from './leakage.js';
