/** @jest-environment jsdom */
// apache-arrow needs these as it loads.
const { TextDecoder, TextEncoder } = require("node:util");

const main = require("bunquet");

Object.assign(globalThis, { TextDecoder, TextEncoder });
require("./suite.cjs")(jest, main, require("bunquet/arrow"), require("bunquet/pages"), require("bunquet/schema"));
