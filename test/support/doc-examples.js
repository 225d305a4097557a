// The examples in the docs' pages.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/shell.js";

export const readPage = (page) => readFileSync(join(root, page), "utf8");

/** The code of the fenced blocks in these languages. */
export function codeIn(markdown, ...languages) {
  const blocks = markdown.matchAll(/^```(\w+)\n(.*?)^```/gms);
  return Array.from(blocks).flatMap(([, language, code]) => (languages.includes(language) ? [code] : []));
}

/** Each recipe's text, by its heading. */
export function recipes() {
  const sections = readPage("docs/recipes.md").split(/^## /m).slice(1);
  return new Map(sections.map((text) => [text.slice(0, text.indexOf("\n")), text]));
}
