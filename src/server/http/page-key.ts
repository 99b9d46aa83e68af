/**
 * A browser sends its cookie to every port of a host, but keeps localStorage apart for each. So a change also needs the
 * page key, which only a login gives out. This is its name there, and as a form's field.
 */
export const PAGE_KEY = 'page_key';
export const PAGE_KEY_HEADER = 'Gangline-Page-Key';
