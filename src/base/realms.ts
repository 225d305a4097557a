// Recognises built-in objects, whichever realm made them. Each `vm` context has its own Date, Error and so on, and Jest
// runs its tests and this library in one while Node's modules stay outside. So `instanceof` alone misses some of them.
// It still comes first where it is faster. test/api/realms.test.js keeps it out of every other file.
import * as types from "node:util/types";

export function isDate(value: unknown): value is Date {
  return typeof value === "object" && (value instanceof Date || types.isDate(value));
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || types.isMap(value);
}

/** Whether it was made by a literal, or has no prototype. */
export function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null;
}

/** Whether the function was made in the realm that runs this library. */
export function isOfThisRealm(callable: object): boolean {
  return Object.getPrototypeOf(callable) === Function.prototype;
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value) || classNameOf(value) === "DOMException";
}

export function isErrorNamed(value: unknown, name: "RangeError" | "SyntaxError" | "TypeError"): value is Error {
  return isError(value) && value.name === name;
}

// The classes of the web platform also have other implementations, such as jsdom's, which share only the tag.

export function isUrl(value: unknown): value is URL {
  return value instanceof URL || classNameOf(value) === "URL";
}

export function isAbortSignal(value: unknown): value is AbortSignal {
  return (
    value instanceof AbortSignal || (classNameOf(value) === "AbortSignal" && "throwIfAborted" in (value as object))
  );
}

export function isBlob(value: unknown): value is Blob {
  return value instanceof Blob || classNameOf(value) === "Blob" || classNameOf(value) === "File";
}

export function isFile(value: unknown): value is File {
  return value instanceof File || classNameOf(value) === "File";
}

/** Such as "URL" or "Float32Array". */
export function classNameOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}
