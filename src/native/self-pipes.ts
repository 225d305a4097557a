// The pipes through which the native pool notifies this thread. None is ever closed, since a pool thread may write to
// it just after its job has stopped. So that a program which loads the package again and again, as Jest does, opens
// only a few, every copy of the package takes them from one list.
import { builtin } from "../base/builtins.ts";
import { VERSION } from "./abi.ts";
import { library } from "./library.ts";

/** The read end, then the write end. */
export type SelfPipe = Int32Array;

const KEY = Symbol.for(`bunquet.idlePipes.${VERSION}`);
/** Jest gives each test file its own global object and `process`, but they share Node's modules. */
const holder: object = process.versions.bun ? globalThis : builtin("timers");
const idlePipes: SelfPipe[] = Reflect.get(holder, KEY) ?? [];
Reflect.defineProperty(holder, KEY, { value: idlePipes });

/** It may hold notifications for earlier jobs. Undefined where the system has no pipe to spare. */
export function takePipe(): SelfPipe | undefined {
  if (idlePipes.length > 0) return idlePipes.pop();
  const ends = new Int32Array(new ArrayBuffer(8));
  return library().bq_wake_pipe(ends) === 0 ? undefined : ends;
}

/** No read of it may be pending, which would take the notifications of its next user. */
export function returnPipe(pipe: SelfPipe): void {
  idlePipes.push(pipe);
}
