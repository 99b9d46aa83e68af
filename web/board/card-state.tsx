import type { ComponentChildren, VNode } from 'preact';
import type { Card } from '../../src/server/board/protocol.ts';
import { describeWork, STATUS_NAMES } from '../format.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { Icon } from '../parts/icon.tsx';
import { Countdown } from '../parts/time.tsx';
import { pressCommandButton } from '../state/actions.ts';
import { service } from '../state/live.ts';
import { useStore } from '../state/store.ts';

/** What a story is doing, waiting for, or how it ended. */
export function Progress({ card }: { card: Card }): VNode | null {
  const { id, work, waitsFor, ending } = card;
  const timer = useStore(service)?.timers.find(({ story }) => story?.id === id);
  if (work) {
    return (
      <p class="progress working">
        <span class="spinner" /> <span>{describeWork(work)}</span>
      </p>
    );
  }
  if (ending?.kind === 'landed') {
    return (
      <p class="progress landed">
        <Icon name="check" />{' '}
        <span>
          Landed as <code>{ending.commit.slice(0, 7)}</code>
        </span>
      </p>
    );
  }
  if (ending)
    return (
      <p class="progress">
        <Icon name="close" /> <span>Closed without merge</span>
      </p>
    );
  if (timer)
    return (
      <p class="progress">
        <Icon name="clock" />{' '}
        <span>
          Starts <Countdown to={timer.dueAt} />
        </span>
      </p>
    );
  return waitsFor ? (
    <p class="progress">
      <Icon name="clock" /> <span>Waiting for {waitsFor}</span>
    </p>
  ) : null;
}

/** Why a story is stuck, and the buttons that free it. */
export function Stuck({ card, children }: { card: Card; children?: ComponentChildren }): VNode | null {
  const { id, status, reason, buttons } = card;
  if (!status) return null;
  return (
    <div class={`stuck ${status}`}>
      <p class="stuck-title">
        <Icon name={status === 'review_hold' ? 'eye' : 'alert'} /> {STATUS_NAMES[status]}
      </p>
      <p class="stuck-reason">{reason}</p>
      {children}
      <div class="buttons">
        {buttons.map((button, index) => (
          <BusyButton
            key={button.label}
            class={index === 0 ? 'small primary' : 'small'}
            label={`${button.label} #${id}`}
            onPress={() => pressCommandButton(button)}
          >
            {button.label}
          </BusyButton>
        ))}
      </div>
    </div>
  );
}

export function TypeTag({ card: { type } }: { card: Card }): VNode | null {
  return type === 'story' ? null : <span class={`tag ${type}`}>{type}</span>;
}
