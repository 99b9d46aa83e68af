import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const LINK = 'https://provider.invalid/authorize?code=true&state=made-up';

/** Stands in for `claude auth …`, which would contact the provider. The code that it is given chooses what it does. */
export function standInCli(scratch: string) {
  const [bin, calls] = [join(scratch, 'bin'), join(scratch, 'calls')];
  const script = `#!/bin/sh
echo "$2 $$" >> '${calls}'
mark="$CLAUDE_CONFIG_DIR/signed-in"
case $2 in
status)
  if [ -e "$mark" ] || [ -n "$ANTHROPIC_API_KEY" ]; then echo '{"loggedIn":true}'; else echo '{"loggedIn":false}'; exit 1; fi ;;
logout) rm -f "$mark" ;;
login)
  case $CLAUDE_CONFIG_DIR in */mute-*) exec sleep 600 ;; esac
  printf 'Visit: \\033]8;;%s\\007\\033[34m%s\\033[0m\\033]8;;\\007\\nPaste the code > ' '${LINK}' '${LINK}'
  while read -r code; do
    case $code in
    good*) touch "$mark" "$CLAUDE_CONFIG_DIR/settings"; exit 0 ;;
    hollow) exit 0 ;;
    short) echo 'Invalid code. Copy all of it.' ;;
    ignored) ;;
    *) echo 'Login failed: status 400'; exit 1 ;;
    esac
  done
  exit 1 ;;
esac
`;
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'claude'), script, { mode: 0o755 });
  const lines = () => (existsSync(calls) ? readFileSync(calls, 'utf8').split('\n') : []);
  return {
    path: [bin, '/usr/bin', '/bin'].join(delimiter),
    /** The process ids of its runs with this verb. */
    runs: (verb: string) => lines().flatMap((line) => (line.startsWith(verb) ? [Number(line.split(' ')[1])] : [])),
  };
}
