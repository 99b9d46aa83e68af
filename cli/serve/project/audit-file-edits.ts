import type { AuditLog } from '../../../src/chat/guards/audit-log.ts';
import { describeStoryChange } from '../../../src/pipeline/notices/wording.ts';
import { FILE_EDIT, type Pipeline } from '../../../src/pipeline/pipeline-port.ts';

/** An edit of a story's file is the one way to change a story that passes no command, and so no guard. */
export function auditFileEdits(pipeline: Pick<Pipeline, 'onChange'>, audit: AuditLog): void {
  pipeline.onChange(({ story, changes }, by) => {
    if (by !== FILE_EDIT) return;
    const action = `#${story.id}: ${changes.map(describeStoryChange).join(' ') || 'Its settings were changed.'}`;
    audit.record({ who: 'someone with the checkout', from: 'the board', action, result: 'done' });
  });
}
