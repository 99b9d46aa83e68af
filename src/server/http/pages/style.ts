export const STYLE = `
:root { --font: -apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
  color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1a1f27; --quiet: #56606e; --line: #d5dae1;
  --accent: #1c5bc4; --on-accent: #fff; --good: #14703c; --warn: #8a5500; --bad: #b3261e; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151a; --card: #1b2028; --text: #e7eaef; --quiet: #a0a9b7; --line: #38414e;
    --accent: #8ab6ff; --on-accent: #0c1a30; --good: #6fd59a; --warn: #f0bd62; --bad: #ff9b93; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 1rem 1rem 3rem; max-width: 40rem; background: var(--page); color: var(--text);
  font: 1rem/1.5 var(--font); overflow-wrap: anywhere; }
header { display: flex; justify-content: space-between; align-items: center; min-height: 2.75rem;
  color: var(--quiet); font-weight: 600; }
header a { color: inherit; text-decoration: none; }
h1 { margin: .5rem 0 1rem; font-size: 1.6rem; line-height: 1.2; }
h2 { margin: 0; font-size: 1.1rem; }
p { margin: .25rem 0; }
a { color: var(--accent); }
code { font: .9em ui-monospace, "Liberation Mono", monospace; }
pre { margin: .75rem 0 0; padding: .6rem .8rem; border-radius: .4rem; background: var(--page); }
section, .notice { margin: 1rem 0; padding: 1rem; background: var(--card); border: 1px solid var(--line); border-radius: .6rem; }
.notice { border-color: currentColor; border-left-width: .3rem; }
ol { margin: 0; padding: 0; list-style: none; }
li + li { margin-top: .75rem; padding-top: .75rem; border-top: 1px solid var(--line); }
.quiet, summary { color: var(--quiet); font-size: .9rem; }
summary { padding: .3rem 0; width: fit-content; cursor: pointer; }
.active, .good { color: var(--good); }
.rate-limited { color: var(--warn); }
.expired, .bad { color: var(--bad); }
label { display: block; margin-top: .75rem; font-weight: 600; font-size: .9rem; }
input, select, button, .button { min-height: 2.75rem; padding: .55rem .8rem; border-radius: .4rem; font: 1rem/1.5 var(--font); }
input, select { width: 100%; margin-top: .25rem; border: 1px solid var(--quiet); background: var(--card); color: inherit; }
button, .button { display: inline-block; margin-top: 1rem; border: 1px solid transparent; background: var(--accent);
  color: var(--on-accent); font-weight: 600; text-decoration: none; cursor: pointer; }
button.plain { margin: 0; padding-inline: 0; background: none; color: var(--accent); font-weight: 400; }
button.bad { margin-top: .25rem; border-color: currentColor; background: none; color: var(--bad); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
`;
