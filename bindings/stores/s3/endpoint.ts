// The URLs of a bucket's objects: Amazon's host names, the two styles of addressing, and redirects.
import { percentDecode } from '../http/url.js';

export type AddressingStyle = 'auto' | 'path' | 'virtual';

export interface BucketAddress {
  bucket: string;
  /** `undefined` for Amazon. */
  endpoint: URL | undefined;
  addressingStyle: AddressingStyle;
  fips: boolean;
  dualStack: boolean;
}

export const REGION_NAME = /^[\w-]+$/;

/** The domains of Amazon's partitions other than amazonaws.com, by the start of their regions' names. */
const PARTITION_DOMAINS = Object.entries({
  'cn-': 'amazonaws.com.cn',
  'eusc-': 'amazonaws.eu',
  'us-iso-': 'c2s.ic.gov',
  'us-isob-': 'sc2s.sgov.gov',
  'eu-isoe-': 'cloud.adc-e.uk',
  'us-isof-': 'csp.hci.ic.gov',
});
const DNS_LABEL = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;
const IP_ADDRESS = /^\[|^[\d.]+$/;

/** Percent-encodes all but the unreserved characters of RFC 3986, which is the form that is signed. */
function percentEncode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function encodePath(path: string): string {
  return path.split('/').map(percentEncode).join('/');
}

/** The query of a URL with its `?`, or an empty string. */
export function encodeQuery(query: Record<string, string>): string {
  const pairs = Object.entries(query).map(([name, value]) => `${name}=${percentEncode(value)}`);
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

function amazonEndpoint({ fips, dualStack }: BucketAddress, region: string): URL {
  const domain = PARTITION_DOMAINS.find(([start]) => region.startsWith(start))?.[1] ?? 'amazonaws.com';
  return new URL(`https://s3${fips ? '-fips' : ''}${dualStack ? '.dualstack' : ''}.${region}.${domain}`);
}

/** Whether the bucket's name goes into the host name. As in the AWS CLI, it stays in the path where it cannot. */
function isVirtualHosted({ bucket, endpoint, addressingStyle }: BucketAddress, service: URL): boolean {
  if (addressingStyle === 'path' || (addressingStyle === 'auto' && endpoint)) return false;
  // A wildcard certificate covers one label, so a name with dots can be a host only without TLS.
  const labels = service.protocol === 'https:' ? [bucket] : bucket.split('.');
  return labels.every((label) => DNS_LABEL.test(label)) && !IP_ADDRESS.test(service.hostname);
}

/** The URL of the bucket itself, with no `/` at its end. */
export function bucketUrl(address: BucketAddress, region: string): string {
  const service = address.endpoint ?? amazonEndpoint(address, region);
  const path = service.pathname.replace(/\/+$/, '');
  return isVirtualHosted(address, service)
    ? `${service.protocol}//${address.bucket}.${service.host}${path}`
    : `${service.origin}${path}/${percentEncode(address.bucket)}`;
}

/** The last two labels of a host name, or the whole of an IP address. */
function domainOf({ hostname }: URL): string {
  return IP_ADDRESS.test(hostname) ? hostname : hostname.split('.').slice(-2).join('.');
}

/**
 * Where to repeat the request for `url` that was redirected to `location`, or `undefined` if that is unsafe.
 * The request carries data and a session token, so it stays in the service's domain and keeps its TLS. Only
 * the host may change: a success for another path, such as a login page, would be taken for this object's.
 */
export function redirectTarget(url: string, location: string): string | undefined {
  const from = new URL(url);
  let to: URL;
  try {
    to = new URL(location, from);
  } catch {
    return undefined;
  }
  const keepsTls = to.protocol === from.protocol || to.protocol === 'https:';
  const isSamePath = percentDecode(to.pathname) === percentDecode(from.pathname);
  const isSafe = keepsTls && domainOf(to) === domainOf(from) && isSamePath;
  return isSafe ? to.origin + from.pathname + from.search : undefined;
}
