// What to do about the errors that object stores name by a code. Most come with the status 403, but other credentials
// would not help.

const RESTORE = "the object is archived; restore it in the store, and read it when that has finished";
const USE_VIRTUAL = 'the store wants the bucket in the name of the host; set `s3.addressing` to "virtual"';

const ADVICE = new Map([
  ["InvalidObjectState", RESTORE],
  // Azure Blob Storage.
  ["BlobArchived", RESTORE],
  ["BlobBeingRehydrated", RESTORE],
  ["RequestTimeTooSkewed", "this machine's clock differs too much from the store's; set it to the right time"],
  // Alibaba OSS, Tencent COS, Huawei OBS and Volcengine TOS.
  ["SecondLevelDomainForbidden", USE_VIRTUAL],
  ["PathStyleDomainForbidden", USE_VIRTUAL],
  ["VirtualHostDomainRequired", USE_VIRTUAL],
  ["InvalidPathAccess", USE_VIRTUAL],
]);

export function adviceForCode(code: string | undefined): string | undefined {
  return ADVICE.get(code ?? "");
}
