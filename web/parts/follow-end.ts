import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

const NEAR_END_PX = 48;

/** Keeps a growing log scrolled to its end, unless the reader has scrolled up. */
export function useFollowEnd<Element extends HTMLElement>(): RefObject<Element | null> {
  const log = useRef<Element>(null);
  const element = log.current;
  // Measured while rendering, before the new content is there.
  const wasAtEnd = !element || element.scrollHeight - element.scrollTop - element.clientHeight < NEAR_END_PX;
  useLayoutEffect(() => {
    if (wasAtEnd) log.current?.scrollTo({ top: log.current.scrollHeight });
  });
  return log;
}
