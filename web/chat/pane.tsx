import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { ChatMessage } from '../../src/server/board/protocol.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { DownloadButton } from '../parts/download.tsx';
import { Empty } from '../parts/empty.tsx';
import { useFollowEnd } from '../parts/follow-end.ts';
import { Icon, IconButton } from '../parts/icon.tsx';
import { RichText } from '../parts/rich-text.tsx';
import { Ago } from '../parts/time.tsx';
import { isTyping, messages, unread } from '../state/live.ts';
import { chatPane } from '../state/preferences.ts';
import { createStore, useStore } from '../state/store.ts';
import { pressChatButton, sendChatMessage } from './send.ts';

const SUGGESTIONS = ['status', 'help', 'What should we build next?'];

/** Kept outside the component, so that closing the pane loses nothing. */
const draft = createStore('');

function Bubble({ message: { from, at, text, tree, buttons, file } }: { message: ChatMessage }): VNode {
  const content = tree ? <RichText tree={tree} /> : <p class="lines">{text}</p>;
  return (
    <div class={`message ${from}`}>
      <p class="message-by">
        {from === 'bot' ? 'Gangline' : 'You'} ·{' '}
        <span aria-hidden="true">
          <Ago at={at} />
        </span>
      </p>
      <div class="bubble">
        {file ? <DownloadButton file={file} /> : content}
        {buttons && (
          <div class="buttons">
            {buttons.map((button) => (
              <BusyButton
                key={button.value}
                class={`small ${button.style ?? ''}`}
                onPress={() => pressChatButton(button)}
              >
                {button.label}
              </BusyButton>
            ))}
          </div>
        )}
      </div>
    </div>
  );
}

function Composer({ onSent }: { onSent(): void }): VNode {
  const text = useStore(draft);
  const field = useRef<HTMLTextAreaElement>(null);
  // Focus only when a person has just opened the pane, and never where an on-screen keyboard would cover it.
  useLayoutEffect(() => {
    if (document.activeElement !== document.body && matchMedia('(pointer: fine)').matches) field.current?.focus();
  }, []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const words = draft.get().trim();
    if (!words) return;
    draft.set('');
    onSent();
    if (!(await sendChatMessage(words))) draft.set(`${words}\n${draft.get()}`.trim());
  }

  return (
    <form class="composer" onSubmit={submit}>
      <textarea
        ref={field}
        rows={Math.min(6, text.split('\n').length)}
        aria-label="Message"
        placeholder="A command, or a question"
        value={text}
        onInput={(event) => draft.set(event.currentTarget.value)}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && submit(event)}
      />
      <button type="submit" class="primary" aria-label="Send">
        <Icon name="send" />
      </button>
    </form>
  );
}

function close(): void {
  chatPane.set('closed');
  document.getElementById('chat-toggle')?.focus();
}

export function ChatPane(): VNode {
  const all = useStore(messages);
  const log = useFollowEnd<HTMLDivElement>();
  useEffect(() => () => unread.set(0), []);
  return (
    <aside class="chat" aria-label="Chat" onKeyDown={(event) => event.key === 'Escape' && close()}>
      <div class="chat-head">
        <h2>Chat</h2>
        <IconButton icon="close" label="Close the chat" onClick={close} />
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must be able to reach it. */}
      <div class="messages" ref={log} role="log" aria-label="Messages" tabIndex={0}>
        {all.length === 0 && (
          <div class="openers">
            <Empty title="Ask, or give a command">
              Every chat command works here. Anything else goes to an agent that can read the repository.
            </Empty>
            <div class="buttons">
              {SUGGESTIONS.map((text) => (
                <BusyButton key={text} class="small" onPress={() => sendChatMessage(text)}>
                  {text}
                </BusyButton>
              ))}
            </div>
          </div>
        )}
        {all.map((message) => (
          <Bubble key={message.id} message={message} />
        ))}
        {useStore(isTyping) && (
          <p class="progress working">
            <span class="spinner" /> Thinking…
          </p>
        )}
      </div>
      <Composer onSent={() => log.current?.scrollTo({ top: log.current.scrollHeight })} />
    </aside>
  );
}
