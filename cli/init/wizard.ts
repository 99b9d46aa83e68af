import { styleText } from 'node:util';
import * as clack from '@clack/prompts';
import { printable } from '../../src/chat/messages/printable.ts';
import type { Ask } from '../../src/infra/setup/ask.ts';
import { linesOf } from '../doctor/print.ts';
import { Interrupted } from '../interrupt.ts';
import { wrapped } from '../wrap.ts';
import type { InitDialog } from './dialog.ts';

const MARGIN = 3;
const SHOW = { ok: clack.log.success, warning: clack.log.warn, failed: clack.log.error, skipped: clack.log.info };

async function answered<Answer>(prompt: Promise<Answer | typeof clack.CANCEL_SYMBOL>): Promise<Answer> {
  const answer = await prompt;
  if (clack.isCancel(answer)) throw new Interrupted();
  return answer;
}

const ask: Ask = {
  async text(message, { initial, example, isOptional, isSecret } = {}): Promise<string> {
    const validate = (typed = ''): string | undefined => (isOptional || typed.trim() ? undefined : 'This is needed.');
    const prompt = isSecret
      ? clack.password({ message, validate })
      : clack.text({ message, validate, initialValue: initial, placeholder: example });
    return ((await answered(prompt)) ?? '').trim();
  },
  yes: (message, initialValue = true) => answered(clack.confirm({ message: printable(message), initialValue })),
  async pick<Answer extends string>(message: string, choices: Record<Answer, string>): Promise<Answer> {
    const options = Object.entries<string>(choices).map(([value, label]) => ({ value, label }));
    return (await answered(clack.select({ message, options }))) as Answer;
  },
  instruct(text): void {
    const lines = printable(text).split('\n');
    const shown = lines.flatMap((line) => (line.startsWith(' ') ? styleText('cyan', line) : wrapped(line, MARGIN)));
    clack.log.info(shown.join('\n'));
  },
};

export function wizardDialog(root: string): InitDialog {
  clack.intro(`Gangline for ${printable(root)}`);
  return {
    ask,
    report(_check, results): void {
      for (const result of results) SHOW[result.status](linesOf(result, MARGIN).join('\n'));
    },
    end({ next }): void {
      ask.instruct(
        `Start the service:\n  ${next}\nAt its prompt, add a story and start it by its number, as in:\n  new Add a dark theme\n  start 1`,
      );
      clack.outro('`gangline doctor` checks all of this again at any time.');
    },
  };
}
