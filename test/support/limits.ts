/** A subscription's limit headers. A `reset` is in epoch seconds. */
export const limitHeaders = (fields: Record<string, unknown>) =>
  Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [`anthropic-ratelimit-unified-${name}`, `${value}`]),
  );

export const refusal = (status: number, errorType: string, message: string, headers = {}) => ({
  status,
  errorType,
  message,
  headers,
});

export const inSeconds = (seconds: number) => Math.ceil(Date.now() / 1000) + seconds;

export const quotaUsedUp = (reset: number) =>
  refusal(
    429,
    'rate_limit_error',
    'Limit',
    limitHeaders({ status: 'rejected', reset, 'representative-claim': 'five_hour' }),
  );
