// What the tests need of the README and docs/.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";
import { withSlashes } from "./platform.js";

const docs = readdirSync(join(root, "docs"), { recursive: true }).map((name) => `docs/${withSlashes(name)}`);

/** Paths from the project's root. */
export const PAGES = ["README.md", ...docs.filter((path) => path.endsWith(".md"))];

const FENCED = /^( *)```(\w*)[^\n]*\n(.*?)^\1```/gms;

/** The blocks of TypeScript and JavaScript. */
export function codeBlocks(markdown) {
  return Array.from(markdown.matchAll(FENCED), (match) => ({
    line: markdown.slice(0, match.index).split("\n").length,
    language: match[2],
    code: match[3],
  })).filter(({ language }) => language === "ts" || language === "js");
}

/** The targets of links and images: inline, by reference and in HTML. */
export function linksOf(markdown) {
  const prose = markdown.replace(FENCED, "").replace(/`[^`\n]*`/g, "");
  return prose.match(/(?<=\]\()[^)\s]+|(?<=^\[[^\]^]+\]: +)\S+|(?<=\b(?:href|src|srcset)=")[^"]+/gm) ?? [];
}

/** The anchors that GitHub gives the headings, and those that are written in HTML. */
export function anchorsOf(markdown) {
  const prose = markdown.replace(FENCED, "");
  const anchors = new Set(prose.match(/(?<=<a (?:id|name)=")[^"]+/g));
  for (const [, heading] of prose.matchAll(/^#{1,6} +(.*)$/gm)) {
    const text = heading.replace(/\]\([^)]*\)/g, "").toLowerCase();
    const slug = text.replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}
