const FENCED = /```([\s\S]+?)```/g;
const STYLED = /(?<![\p{L}\p{N}])([*_~])(?=\S)(.*?\S)\1(?![\p{L}\p{N}])|(`)(.+?)`/gu;

/** How a phone shows WhatsApp text: without its marks, and with what they would format. */
export function onPhone(body: string) {
  const code = [...body.matchAll(FENCED)].map(([, block]) => block);
  const styles: string[] = [];
  const unstyle = (text: string): string =>
    text.replace(STYLED, (_all, mark, inner, tick, literal) => {
      styles.push(mark ?? tick);
      return unstyle(inner ?? literal);
    });
  const pieces = body.split(FENCED).map((piece, index) => (index % 2 ? piece : unstyle(piece)));
  const prose = body.replace(FENCED, '');
  for (const [, mark] of prose.matchAll(/^ *(>|-|\*|\d+\.) /gm)) styles.push(`${mark} `);
  if (prose.includes('```')) styles.push('```');
  return { text: pieces.join(''), code, styles };
}
