// A file's content must stay text on a terminal.
import { escapeControls } from "../print/escape.ts";

export { escapeControls };

/** For text whose line breaks are our own. */
export function escapeLines(text: string): string {
  return text.split("\n").map(escapeControls).join("\n");
}
