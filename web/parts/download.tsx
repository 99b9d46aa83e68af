import type { VNode } from 'preact';
import type { Attachment } from '../../src/chat/messages/message.ts';
import { Icon } from './icon.tsx';

function download({ name, text }: Attachment): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function DownloadButton({ file }: { file: Attachment }): VNode {
  return (
    <button type="button" class="small download" onClick={() => download(file)}>
      <Icon name="download" /> Save {file.name}
    </button>
  );
}
