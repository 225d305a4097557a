// The tests of this folder run on Linux, and start Windows' programs under wine.
import { provideWine } from "../../scripts/wine.js";

const { wine, ...all } = provideWine();
const wanted = process.env.BUNQUET_TEST_RUNTIMES?.split(" ") ?? Object.keys(all);

export { wine };
/** The start of a command for each runtime that `npm run test:windows` was asked for. */
export const runtimes = Object.fromEntries(wanted.map((name) => [name, all[name]]));
