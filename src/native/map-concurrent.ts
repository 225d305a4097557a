// Works on several files at once, within a budget that the calls of one queue share (permits.ts).
import { CooperativeYield, type ExecContext } from "./cooperative-yield.ts";
import type { Steps } from "./job.ts";
import { type Call, currentCall, MOST_CONCURRENT } from "./permits.ts";
import { Spawned } from "./run.ts";

/**
 * The results of `task` for each item, in their order. After a failure no more are begun, and once the others have
 * ended, the error of the earliest item is thrown. `concurrency` is asked again before each item.
 */
export function* mapConcurrent<Item, Result>(
  items: readonly Item[],
  { isSync, signal }: ExecContext,
  task: (item: Item, index: number) => Steps<Result>,
  concurrency = (): number => MOST_CONCURRENT,
): Steps<Result[]> {
  const results = new Array<Result>(items.length);
  const workers: Spawned<void>[] = [];
  let [next, active] = [0, 1];
  const failures = new Map<number, unknown>();

  function* work(shouldContinue: () => boolean): Steps<void> {
    const eventLoop = new CooperativeYield(isSync, signal);
    while (shouldContinue() && next < items.length && failures.size === 0) {
      const index = next++;
      try {
        signal?.throwIfAborted();
        results[index] = yield* task(items[index], index);
        yield* eventLoop.yieldIfDue();
      } catch (error) {
        failures.set(index, error);
      }
    }
  }

  function* extraWorker(call: Call): Steps<void> {
    active++;
    yield* work(() => active <= concurrency());
    active--;
    call.returnSpareWorker();
  }

  yield* work(() => {
    while (!isSync && failures.size === 0 && active < concurrency() && next < items.length - 1) {
      const call = currentCall();
      if (!call.takeSpareWorker()) break;
      workers.push(new Spawned(extraWorker(call)));
    }
    return true;
  });
  for (const worker of workers) yield* worker.result();
  if (failures.size > 0) throw failures.get(Math.min(...failures.keys()));
  return results;
}
