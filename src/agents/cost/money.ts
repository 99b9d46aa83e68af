const FORMAT = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD', signDisplay: 'negative' });

/** `$0.06`, `$1,234.50`, or `<$0.01` for an amount that would otherwise read as nothing. */
export function dollars(usd: number): string {
  return usd > 0 && usd < 0.005 ? '<$0.01' : FORMAT.format(usd);
}
