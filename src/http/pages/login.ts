import { html } from './html.ts';
import type { Page } from './page.ts';

export function loginPage(refusal?: string): Page {
  return {
    title: 'Log in',
    notice: refusal ? { tone: 'bad', text: refusal } : undefined,
    body: html`<section>
<p class="quiet">The API token is <code>api_token</code> in bot.toml, or else in the file <code>api-token</code> of the project's data folder.</p>
<form method="post" action="/login">
<label>API token<input name="token" type="password" autocomplete="current-password" required autofocus></label>
<button>Log in</button>
</form>
</section>`,
  };
}
