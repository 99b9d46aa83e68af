import { PAGE_KEY } from '../page-key.ts';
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

const KEEP_PAGE_KEY = `
const onward = document.getElementById('onward');
localStorage.setItem('${PAGE_KEY}', onward.dataset.key);
location.replace(onward.pathname + location.hash);
`;

/** The only response that holds the page key. It is not a redirect, whose URL would stay in the browser's history. */
export function loggedInPage(next: string, pageKey: string): Page {
  return {
    title: 'Logging in',
    script: KEEP_PAGE_KEY,
    body: html`<p class="quiet">If this page stays, allow JavaScript and site data for this address, and log in again.
Without them you can <a id="onward" href="${next}" data-key="${pageKey}">only read</a>.</p>`,
  };
}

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
