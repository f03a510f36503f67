// The wide codes and all the other codes, on a page in headless Chromium.
import { inChromium } from './chromium.js';

export default (harness) => inChromium(harness, ['wide'], ['codes']);
