import { html } from './html.ts';
import type { Page } from './page.ts';

/** Sends the code of a one-time link. Any other fragment is a place on the board, and is kept for after the login. */
const SCRIPT = `
function read() {
  const form = document.forms[0];
  if (!/^#[\\w-]+$/.test(location.hash)) return form.setAttribute('action', '/login' + location.hash);
  form.elements.code.value = location.hash.slice(1);
  history.replaceState(null, '', '/');
  form.submit();
}
addEventListener('hashchange', read);
read();
`;

/** `next` is the page to go on to. */
export function loginPage(next: string, refusal?: string): Page {
  return {
    title: 'Log in',
    notice: refusal ? { tone: 'bad', text: refusal } : undefined,
    script: SCRIPT,
    body: html`<section>
<h2>With a one-time link</h2>
<p class="quiet">Run this in the project's folder, on the machine that serves it, and open the link that it prints.</p>
<pre><code>gangline board</code></pre>
</section>
<section>
<h2>With the API token</h2>
<p class="quiet">It is <code>api_token</code> in bot.toml, or else in the file <code>api-token</code> of the project's data folder.</p>
<form method="post" action="/login">
<input type="hidden" name="code"><input type="hidden" name="next" value="${next}">
<label>API token<input name="token" type="password" autocomplete="current-password" required></label>
<button>Log in</button>
</form>
</section>
<p class="quiet">Logged in already, and came by a link on another site? <a href="${next}">Go on</a>.</p>`,
  };
}
