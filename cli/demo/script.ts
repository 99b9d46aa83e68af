import type { ModelReply, ModelRequest } from './model-server.ts';
import { testFile } from './sample.ts';

interface Edit {
  files: Record<string, string>;
  commit: string;
}

function feature(module: string, signature: string, result: string, title: string, assertion: string): Edit {
  const name = signature.slice(0, signature.indexOf('('));
  const files = {
    [`src/${module}.mjs`]: `export function ${signature} {\n  return ${result};\n}\n`,
    [`test/${module}.test.mjs`]: testFile(module, name, title, assertion),
  };
  return { files, commit: `Add ${name}` };
}

/** The second story's first try forgets to round. The fix comes only once the gate's output has reached the model. */
function editFor(id: string, prompt: string): Edit {
  switch (id) {
    case '1':
      return feature(
        'price',
        'formatPrice(cents)',
        "'$' + (cents / 100).toFixed(2)",
        'shows dollars',
        "assert.equal(formatPrice(1250), '$12.50')",
      );
    case '2': {
      const hasSeenFailure = prompt.includes('849.15');
      const exact = '(cents * (100 - percent)) / 100';
      const result = hasSeenFailure ? `Math.round(${exact})` : exact;
      const edit = feature(
        'discount',
        'discounted(cents, percent)',
        result,
        'rounds to whole cents',
        'assert.equal(discounted(999, 15), 849)',
      );
      return hasSeenFailure ? { ...edit, commit: 'Round the discounted price' } : edit;
    }
    case '3':
      return feature(
        'shipping',
        'shipping(cents)',
        'cents >= 5000 ? 0 : 499',
        'ships large orders free',
        'assert.equal(shipping(5000), 0)',
      );
    default:
      return {
        files: { [`notes/${id}.md`]: 'The demo has no script for this story, so its model left this note.\n' },
        commit: 'Leave a note',
      };
  }
}

function shellFor({ files, commit }: Edit): string {
  const writes = Object.entries(files).map(([path, content]) => `cat > ${path} <<'END'\n${content}END`);
  return ['mkdir -p notes', ...writes, `git add --all && git commit --message '${commit}'`].join('\n');
}

/** The demo's model: it has the real agent CLI run one prepared shell command for each prompt. */
export function scriptedReply({ transcript, lastUserText, followsTool, hasTools }: ModelRequest): ModelReply {
  const id = transcript.match(/<story id="(\d+)/)?.[1];
  if (!id || !hasTools || followsTool) return { text: 'Done.' };
  return { tool: 'Bash', input: { command: shellFor(editFor(id, lastUserText)) } };
}
