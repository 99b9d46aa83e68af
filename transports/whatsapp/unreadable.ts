const NAMES = new Map([
  ['audio', 'voice note'],
  ['image', 'picture'],
  ['video', 'video'],
  ['sticker', 'sticker'],
  ['document', 'file'],
  ['location', 'location'],
  ['contacts', 'contact card'],
]);

/** What a person would call a message of this type. */
export function nameOfType(type: string): string {
  return NAMES.get(type) ?? 'kind of message';
}
