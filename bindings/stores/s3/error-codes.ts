// What the `<Code>` of an S3 error means. Services disagree about statuses more than about these codes.

/** Errors that are worth another attempt, whatever status they come with. */
export const TRANSIENT_ERROR =
  /^(InternalError|ServiceUnavailable|SlowDown|RequestTimeout|OperationAborted|ConditionalRequestConflict|IncompleteBody|XAmzContentSHA256Mismatch)$/;
export const FULL_ERROR = /Quota|StorageFull|InsufficientCapacity|EntityTooLarge/;
export const EXPIRED_ERROR = /^(ExpiredToken|TokenRefreshRequired)$/;
/** How services refuse a part whose number is too high, or whose size differs from the others'. */
export const PART_LIMIT_ERROR = /^(InvalidArgument|InvalidPart|InvalidPartNumber|TooManyParts)$/;

export const PART_SIZE_ADVICE =
  'if the service wants fewer or equal parts, raise s3.multipart_chunksize in the AWS profile, or partSize in a program';
export const USE_RCLONE = 'use rclone://REMOTE/PATH';

/** Patterns over "Code: Message", each with what the user can do about it. */
const ADVICE: [RegExp, string][] = [
  [
    /^(SecondLevelDomainForbidden|PathStyleDomainForbidden)|virtual.host/i,
    'set s3.addressing_style to virtual in the AWS profile, or addressingStyle in a program',
  ],
  [/^InvalidObjectState/, 'the object is in an archive storage class, and must be restored first'],
  [/^InvalidRequest.*Object Lock/i, `Object Lock is not supported: ${USE_RCLONE}`],
  [/^Invalid(Request|Argument).*Server.Side.Encryption/i, `SSE-C keys are not supported: ${USE_RCLONE}`],
  // A plain lack of permission gets the same reply as these, so the advice has to be conditional.
  [
    /^AccessDenied/,
    `if the bucket is requester-pays, or demands an SSE or storage-class header, ${USE_RCLONE}`,
  ],
];

export function adviceOn(code: string, message = ''): string | undefined {
  return ADVICE.find(([pattern]) => pattern.test(`${code}: ${message}`))?.[1];
}
