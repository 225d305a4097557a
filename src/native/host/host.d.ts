// `#host`: what differs between Bun and Node. package.json picks bun.js or node.js. They ship unbundled, because
// bundling would turn bun.js's `require` calls into ones that `bun build --compile` cannot follow.

type NativeType = "u32" | "ptr" | "void";
export type Signatures = Record<string, { args: readonly NativeType[]; returns: NativeType }>;

/** The URL of bun.js or node.js, or of the application's bundle that contains it. */
export const hostUrl: string;
/** The library that a bundler took along. Call it only inside a bundle. */
export function embeddedLibrary(): string | undefined;
export function openLibrary(path: string, signatures: Signatures): unknown;
export function loadPicomatch(): typeof import("picomatch");
