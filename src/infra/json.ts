/** Undefined if the text is not JSON, so that a schema can report both kinds of bad input. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
