const ENTITIES: Record<string, string> = { '&amp;': '&', '&lt;': '<', '&gt;': '>' };
const BRACKETS =
  /<([@#][A-Z0-9]+|![a-z]+(?:\^[^<>|]*)?|(?:[a-z][a-z0-9+.-]*:\/\/|mailto:|tel:)[^<>|\s]+)(?:\|([^<>]*))?>/g;

export function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function readBrackets(target: string, label: string | undefined): string {
  if (target.startsWith('!')) return label || `@${target.slice(1)}`;
  if (/^[@#]/.test(target)) return label ? target.charAt(0) + label : target;
  if (!label) return target;
  // Slack makes a link of anything like a host name, such as setup.py. The label is what was typed.
  return label === target || label === target.replace(/^[^:]+:(\/\/)?/, '') ? label : `${label} (${target})`;
}

/** What the person typed. Brackets are read first, so that an escaped one stays a character. */
export function unescapeText(text: string): string {
  return text
    .replace(BRACKETS, (_all, target: string, label: string | undefined) => readBrackets(target, label))
    .replace(/&(?:amp|lt|gt);/g, (entity) => ENTITIES[entity] ?? entity);
}
